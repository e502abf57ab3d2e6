import { execFile } from "node:child_process";
import { readdirSync, renameSync } from "node:fs";
import { chmod, mkdir, realpath } from "node:fs/promises";
import { delimiter, dirname, isAbsolute, join } from "node:path";
import { promisify } from "node:util";
import { ignore } from "../../support/waiting.ts";
import { fontsFolder } from "../fonts/fontconfig.ts";
import type { LaunchPlan } from "../playwright-internals/launch.ts";
import type { BrowserUser } from "./user.ts";
import { isWithin, planView } from "./view.ts";

/** All that the user may write to. They lie in a folder of root's, so it cannot swap one of them for a link. */
const USERS_FOLDERS = ["home", "downloads", "profile"];

/**
 * Each program replaces the one before, so the browser keeps the pid and the pipes that Playwright started. The last
 * shell is there because setpriv still has root's right to read any file when it starts a program.
 */
const AS_USER = `
  set -e
  uid=$1 gid=$2
  cd "$3"
  shift 3
  chown -hR "$uid:$gid" ${USERS_FOLDERS.join(" ")}
  while [ "$1" != -- ]; do mount --no-mtab --no-canonicalize --rbind "$1" "$2"; shift 2; done
  shift
  cd /
  exec setpriv --reuid "$uid" --regid "$gid" --clear-groups /bin/sh -c 'exec "$@"' sh "$@"`;
const IN_MOUNT_NAMESPACE = 'export PATH=/usr/bin:/bin:$PATH; exec unshare --mount --propagation slave /bin/sh -c "$@"';

const PATH_VARIABLES = ["FONTCONFIG_FILE", "FONTCONFIG_PATH", "LD_LIBRARY_PATH"];

/** Makes the folders that a browser will have as another user, and gives its home. */
export async function createUsersFolders(folder: string): Promise<string> {
  for (const name of USERS_FOLDERS) await mkdir(join(folder, name), { mode: 0o700 });
  await chmod(folder, 0o711);
  return join(folder, "home");
}

/** The program, its libraries and its fonts. */
async function pathsToRead({ options: { executablePath = "", env = {} }, dataDir }: LaunchPlan): Promise<string[]> {
  const named = PATH_VARIABLES.flatMap((name) => [env[name], process.env[name]]);
  return [
    executablePath,
    dirname(executablePath),
    dirname(await realpath(executablePath).catch(() => executablePath)),
    ...(dataDir ? [fontsFolder(dataDir)] : []),
    ...named.flatMap((list) => list?.split(delimiter) ?? []),
  ].filter((path) => isAbsolute(path));
}

/** The browsers and fonts that Foxgate unpacked are no secret, whatever the umask was then. */
async function openOwnFiles(paths: string[], dataDir: string): Promise<void> {
  const own = paths.filter((path) => isWithin(dirname(path), join(dataDir, "browsers")));
  if (own.length > 0) await promisify(execFile)("/bin/chmod", ["-R", "a+rX", "--", ...own]).catch(ignore);
}

/** Playwright would remove the profile as root, and could be led elsewhere by a link. So it loses sight of it. */
function moveProfile(folder: string, args: string[]): string[] {
  const name = readdirSync(folder).find((entry) => /^playwright_.*profile-/.test(entry));
  if (!name) return args;
  const [from, to] = [join(folder, name), join(folder, "profile")];
  renameSync(from, to);
  return args.map((argument) => argument.replace(from, () => to));
}

/** The same launch as `user`, in a mount namespace where the data folder holds only what the browser needs. */
export async function confine(plan: LaunchPlan, folder: string, user: BrowserUser): Promise<LaunchPlan> {
  const paths = await pathsToRead(plan);
  const hidden = plan.dataDir && (await realpath(plan.dataDir).catch(() => undefined));
  if (plan.dataDir) await openOwnFiles(paths, plan.dataDir);
  const mounts = await planView(folder, [folder, ...paths], user, hidden);
  const settings = [String(user.uid), String(user.gid), folder, ...mounts.flat()];
  return {
    ...plan,
    options: { ...plan.options, downloadsPath: join(folder, "downloads") },
    wrapCommand: (command) => [
      ...["/bin/sh", "-c", IN_MOUNT_NAMESPACE, "sh", AS_USER, "sh"],
      ...[...settings, "--", ...moveProfile(folder, command)],
    ],
  };
}
