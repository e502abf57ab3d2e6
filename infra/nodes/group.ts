import { DRAIN_MS, STOP_MS, Supervised } from "../local/supervised.ts";

/** After this many refusals to start, a restart will not help. A crash is always worth another try. */
const MAX_REFUSALS = 3;

export interface Member {
  name: string;
  env: NodeJS.ProcessEnv;
  logPath: string;
  /** Runs after a clean drain. */
  onDrained?(): Promise<void>;
}

/** Several nodes on one host, each in its own process and restarted when it dies. */
export class NodeGroup {
  readonly #children: [Member, Supervised][];
  /** Resolves once every node has ended by itself, to whether all ended cleanly. */
  readonly ended: Promise<boolean>;

  constructor(members: Member[], nodeCommand: string[], notify: (message: string) => void) {
    const endings: Promise<boolean>[] = [];
    this.#children = members.map((member) => {
      const { name, env, logPath } = member;
      const ending = Promise.withResolvers<boolean>();
      endings.push(ending.promise);
      const child = new Supervised({
        args: nodeCommand,
        env,
        logPath,
        onSpawn: ({ pid }) => notify(`Started ${name} (pid ${pid}).`),
        onExit: ({ reason, clean, refused, streak }) => {
          const again = !clean && !(refused && streak >= MAX_REFUSALS);
          if (clean) notify(`${name} was told to stop.`);
          else notify(`${name} stopped: ${reason} ${again ? "Restarting it." : "Giving up on it."}`);
          if (!again) ending.resolve(clean ? Promise.resolve(member.onDrained?.()).then(() => true) : false);
          return again;
        },
      });
      return [member, child];
    });
    this.ended = Promise.all(endings).then((results) => results.every(Boolean));
  }

  /** Resolves to whether every running node finished its work in time. */
  async drain(): Promise<boolean> {
    const results = this.#children.map(async ([member, child]) => {
      if (!child.running) return child.stop("SIGTERM", 0).then(() => true);
      const clean = await child.stop("SIGTERM", DRAIN_MS);
      if (clean) await member.onDrained?.();
      return clean;
    });
    return (await Promise.all(results)).every(Boolean);
  }

  async stop(): Promise<void> {
    await Promise.all(this.#children.map(([, child]) => child.stop("SIGINT", STOP_MS)));
  }
}
