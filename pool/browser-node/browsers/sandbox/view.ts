import { chmod, mkdir, realpath, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { BrowserUser } from "./user.ts";

export type Mount = [source: string, target: string];

export const isWithin = (path: string, folder: string): boolean => join(path, "/").startsWith(join(folder, "/"));

async function mayEnter(folder: string, user: BrowserUser): Promise<boolean> {
  const { uid, gid, mode } = await stat(folder);
  return (mode & (uid === user.uid ? 0o100 : gid === user.gid ? 0o010 : 0o001)) !== 0;
}

/** The first folder on the way to a path that is closed to the user or is to be hidden, and the way on from there. */
async function findObstacle(
  path: string,
  user: BrowserUser,
  hidden: string | undefined,
): Promise<{ folder: string; rest: string } | undefined> {
  const names = path.split("/").filter(Boolean);
  for (let depth = 1; depth < names.length; depth++) {
    const reached = (await realpath(join("/", ...names.slice(0, depth)))).split("/").filter(Boolean);
    // A link may have led past several folders at once.
    for (let length = 1; length <= reached.length; length++) {
      const folder = join("/", ...reached.slice(0, length));
      if (folder !== hidden && (await mayEnter(folder, user))) continue;
      return { folder, rest: join(...reached.slice(length), ...names.slice(depth)) };
    }
  }
}

async function makeMountPoint(base: string, path: string, isFolder: boolean): Promise<void> {
  const point = join(base, path);
  await mkdir(isFolder ? point : dirname(point), { recursive: true });
  if (!isFolder) await writeFile(point, "");
  for (let above = dirname(point); above !== base; above = dirname(above)) await chmod(above, 0o755);
}

/**
 * The bind mounts that let a user reach `paths` under their own names, with no permission changed. Each closed folder
 * on the way, and `hidden`, is covered by a stand-in that holds only those paths. The stand-ins are made in `base`, and
 * named relative to it, since it may be covered itself.
 */
export async function planView(base: string, paths: string[], user: BrowserUser, hidden?: string): Promise<Mount[]> {
  const standIns = new Map<string, string>();
  const shown = new Map<string, string>();
  for (const path of paths) {
    const real = await realpath(path).catch(() => undefined);
    if (!real || (hidden && isWithin(hidden, real))) continue;
    for (const name of new Set([path, real])) {
      const obstacle = await findObstacle(name, user, hidden);
      if (!obstacle) continue;
      const standIn = standIns.get(obstacle.folder) ?? `view/${standIns.size}`;
      standIns.set(obstacle.folder, standIn);
      shown.set(join(standIn, obstacle.rest), real);
    }
  }
  const mounts: Mount[] = [];
  for (const [point, real] of shown) {
    if (shown.keys().some((other) => other !== point && isWithin(point, other))) continue;
    await makeMountPoint(base, point, (await stat(real)).isDirectory());
    mounts.push([real, point]);
  }
  return [...mounts, ...standIns.entries().map(([folder, standIn]): Mount => [standIn, folder])];
}
