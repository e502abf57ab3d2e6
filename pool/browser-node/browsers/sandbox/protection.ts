import type { ChildProcess } from "node:child_process";
import { readdir, readFile } from "node:fs/promises";
import type { Logger } from "pino";
import type { EngineOffer } from "../../../../protocol/node-messages.ts";
import { SANDBOX_REFUSED } from "../engines/chromium.ts";
import { type BrowserUser, findBrowserUser } from "./user.ts";

/** What stands between a page that exploits its renderer and this machine. */
export interface Protection {
  /** Only a node that is root changes the user. */
  user?: BrowserUser;
  sandbox: boolean;
  /** Why there is less protection than the operator asked for, and the remedy. */
  problem?: string;
}

/** Each engine's first start settles it, so that no later failure can take the sandbox away. */
const settled = new WeakMap<EngineOffer, Protection>();

/** Undefined until the engine has started. */
export const protectionOf = (offer: EngineOffer | undefined): Protection | undefined => offer && settled.get(offer);

/** One line for the operator, if the engine runs with less protection than it should. */
export function sandboxWarning(offer: EngineOffer | undefined): string | undefined {
  const { user, problem } = protectionOf(offer) ?? {};
  const lacks = [!user && "as root", offer?.name === "chromium" && "without its sandbox"].filter(Boolean);
  return problem && `The ${offer?.name} browser runs ${lacks.join(" and ")}: ${problem}.`;
}

/** What to launch the engine with. */
export async function protectionFor(offer: EngineOffer): Promise<Protection> {
  const known = settled.get(offer);
  if (known) return known;
  const { FOXGATE_BROWSER_SANDBOX: setting, FOXGATE_BROWSER_USER: name } = process.env;
  const isWanted = setting?.trim().toLowerCase() !== "off";
  const sandbox = isWanted || offer.name !== "chromium";
  if (process.getuid?.() !== 0) return { sandbox };
  const user = await findBrowserUser(name);
  return "problem" in user ? { sandbox: false, problem: isWanted ? user.problem : undefined } : { user, sandbox };
}

function explainRefusal({ name }: BrowserUser, output: string): string {
  const remedy = "or run Foxgate as an ordinary user";
  const missing = /\b(unshare|mount|setpriv): (?:command )?not found/.exec(output)?.[1];
  if (missing) return `the program ${missing} is missing. Install util-linux, ${remedy}`;
  if (/\[err\] (unshare|mount): /.test(output))
    return `root may not make a mount namespace here. Grant CAP_SYS_ADMIN, ${remedy}`;
  if (/\[err\] (chown|setpriv): /.test(output))
    return `root may not change to the user ${name} here. Name another in FOXGATE_BROWSER_USER, ${remedy}`;
  return `the user ${name} cannot run it. Let that user read and run the browser's files, or set FOXGATE_BROWSER_PATH`;
}

/** What to try after a launch has failed, if its protection may be the cause. */
export function fallbackFrom(
  offer: EngineOffer,
  { user, sandbox }: Protection,
  { exitCode, signalCode }: ChildProcess,
  output: string,
): Protection | undefined {
  if (!user || settled.has(offer)) return undefined;
  if (sandbox && SANDBOX_REFUSED.test(output))
    return { user, sandbox: false, problem: "this host forbids user namespaces. Allow unprivileged ones" };
  const gaveUp = Boolean(exitCode) || signalCode === "SIGTRAP" || signalCode === "SIGABRT";
  return gaveUp ? { sandbox: false, problem: explainRefusal(user, output) } : undefined;
}

/** Chromium forks its renderers from a process in a PID namespace of its own, which has one more pid than its leader. */
async function hasSandboxedChild(leader: number): Promise<boolean> {
  const statusOf = (pid: string | number): Promise<string> => readFile(`/proc/${pid}/status`, "utf8").catch(() => "");
  const groupIds = (status: string): string[] => /^NSpgid:\s+(.+)/m.exec(status)?.[1]?.split(/\s+/) ?? [];
  const depth = groupIds(await statusOf(leader)).length;
  for (const pid of (await readdir("/proc")).filter((name) => /^\d+$/.test(name)).reverse()) {
    const ids = groupIds(await statusOf(pid));
    if (Number(ids[0]) === leader && ids.length > depth) return true;
  }
  // Nothing can be told if the kernel does not say, or the browser has died.
  return depth === 0 || !/^State:\s+[^ZX\s]/m.test(await statusOf(leader));
}

/** Notes what a browser has started with, after a look at its processes. */
export async function recordProtection(
  offer: EngineOffer,
  protection: Protection,
  leader: number | undefined,
  logger: Logger,
): Promise<void> {
  if (settled.has(offer)) return;
  const canLook = protection.user && protection.sandbox && offer.name === "chromium" && leader;
  const isOverridden = canLook && !(await hasSandboxedChild(leader));
  const problem = "its launcher turns the sandbox off. Set FOXGATE_BROWSER_PATH to the browser itself";
  settled.set(offer, isOverridden ? { ...protection, problem } : protection);
  const warning = sandboxWarning(offer);
  if (warning) logger.warn({ engine: offer.name }, warning);
}

/** `on`, `off`, and for a node that is root, whom the browser runs as. */
export function describeSandbox(offer: EngineOffer | undefined): string {
  const { sandbox, problem, user } = protectionOf(offer) ?? {};
  const runsAs = user?.name ?? (process.getuid?.() === 0 && "root");
  return (sandbox && !problem ? "on" : "off") + (runsAs ? `, as ${runsAs}` : "");
}
