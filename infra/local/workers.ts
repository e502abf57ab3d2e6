import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { extname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Front } from "../http/front.ts";
import { stateDirOf } from "./data-folder.ts";
import { recordChildren } from "./processes.ts";
import type { RuntimeReady, RuntimeRequest } from "./runtime-process.ts";
import { STOP_MS, Supervised } from "./supervised.ts";

const RUNTIME_SCRIPT = join(import.meta.dirname, `runtime-process${extname(import.meta.filename)}`);
const MAX_DEATHS = 5;

export interface WorkersOptions {
  dataDir: string;
  env: NodeJS.ProcessEnv;
  front: Front;
  /** Runs no Durable Object, so that no alarm fires and no job moves. */
  atRest?: boolean;
  /** The gateway's, asked for at each start. */
  secrets(): Record<string, string>;
  notify(message: string): void;
}

/** The Workers in a child process behind the front. Once they have run, they are started again when they die. */
export class LocalWorkers {
  readonly #options: WorkersOptions;
  readonly #failure = Promise.withResolvers<never>();
  #process: Supervised | undefined;
  #secrets: Record<string, string> | undefined;
  #hasRun = false;
  #stopped = false;

  constructor(options: WorkersOptions) {
    this.#options = options;
  }

  /** Rejects when they cannot run. */
  get failure(): Promise<never> {
    return this.#failure.promise;
  }

  /** Resolves to the port of the gateway's own socket. */
  async start(): Promise<number> {
    if (this.#stopped) throw new Error("Foxgate is stopping.");
    const { dataDir, env, front, atRest = false, secrets, notify } = this.#options;
    const ready = Promise.withResolvers<number>();
    this.#process = new Supervised({
      args: [RUNTIME_SCRIPT],
      // getaddrinfo blocks a thread, and with the usual few, one webhook's dead name server would hold up all others.
      env: { UV_THREADPOOL_SIZE: "128", ...env, TMPDIR: this.#clearScratch() },
      logPath: join(dataDir, "logs/workers.log"),
      onSpawn: (child) => {
        this.#secrets = secrets();
        child.send({ stateDir: stateDirOf(dataDir), secrets: this.#secrets, atRest } satisfies RuntimeRequest);
        child.on("message", ({ port, restarted }: RuntimeReady) => {
          if (restarted) notify("workerd died and was restarted.");
          this.#hasRun = true;
          front.routeTo(port);
          recordChildren(dataDir);
          ready.resolve(port);
        });
      },
      onExit: ({ reason, streak }) => {
        front.routeTo(null);
        const again = this.#hasRun && streak < MAX_DEATHS;
        if (again) notify(`The Workers stopped: ${reason} Restarting them.`);
        else this.#failure.reject(new Error(`The Workers cannot run: ${reason}`));
        return again;
      },
    });
    return Promise.race([ready.promise, this.failure]);
  }

  /** Starts them again if their secrets have changed. Meanwhile new requests wait in the front. */
  async reload(): Promise<void> {
    if (isDeepStrictEqual(this.#secrets, this.#options.secrets())) return;
    await this.#options.front.hold();
    await this.#process?.stop("SIGINT", STOP_MS);
    await this.start();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#process?.stop("SIGINT", STOP_MS);
  }

  /** Miniflare's scratch folders go here, so that those of a killed run do not pile up. */
  #clearScratch(): string {
    const scratch = join(this.#options.dataDir, "tmp");
    mkdirSync(scratch, { recursive: true });
    // The data folder may be one that has a tmp of its own, such as a home folder.
    for (const name of readdirSync(scratch).filter((one) => one.startsWith("miniflare-"))) {
      rmSync(join(scratch, name), { recursive: true, force: true });
    }
    return scratch;
  }
}
