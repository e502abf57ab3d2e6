import { execFile } from "node:child_process";
import { promisify } from "node:util";

export interface BrowserUser {
  name: string;
  uid: number;
  gid: number;
}

const DEFAULT_USER = "nobody";

async function idOf(name: string, flag: "-u" | "-g"): Promise<number> {
  const answer = await promisify(execFile)("/usr/bin/id", [flag, "--", name]).catch(() => undefined);
  return Number.parseInt(answer?.stdout ?? "", 10);
}

/** Whom a node that is root runs its browsers as, or why there is nobody. `setting` is a name, or `UID:GID`. */
export async function findBrowserUser(setting: string | undefined): Promise<BrowserUser | { problem: string }> {
  if (process.platform !== "linux") return { problem: "Foxgate runs as root. Run it as an ordinary user" };
  const name = setting?.trim() || DEFAULT_USER;
  const [uid = Number.NaN, gid = Number.NaN] = /^\d{1,9}:\d{1,9}$/.test(name)
    ? name.split(":").map(Number)
    : await Promise.all([idOf(name, "-u"), idOf(name, "-g")]);
  if (uid > 0 && gid > 0) return { name, uid, gid };
  const cause = Number.isNaN(uid + gid)
    ? `there is no user ${JSON.stringify(name)}`
    : `the user ${JSON.stringify(name)} is root or in root's group`;
  return { problem: `${cause}. Name an unprivileged user in FOXGATE_BROWSER_USER` };
}
