import { isDeepStrictEqual } from "node:util";
import { gatewayClient } from "../../infra/local/gateway-client.ts";
import { type MasterKeys, masterKeySecrets, type RotationTarget } from "../../infra/local/master-rotation.ts";
import { newAdminToken, newMasterKey } from "../../infra/local/secrets.ts";
import { callersOf } from "./callers.ts";
import { makeTempDir, removeDir } from "./cli.ts";
import { startWorker } from "./worker.ts";

export type RotatingGateway = Awaited<ReturnType<typeof startRotatingGateway>>;

/** The gateway in this process, whose secrets can be changed while its address and its data stay. */
export async function startRotatingGateway() {
  const stateDir = makeTempDir();
  const adminToken = newAdminToken();
  const file = {
    path: "secrets.json",
    values: { masterKey: newMasterKey() } as MasterKeys & { masterKey: string },
    update: (changes: MasterKeys) => void Object.assign(file.values, changes),
  };
  const start = (secrets: Record<string, string>, port = 0) =>
    startWorker("gateway", {
      stateDir,
      port,
      env: { FOXGATE_ADMIN_TOKEN: adminToken, FOXGATE_LEASE_MS: "600000", ...secrets },
    });
  const saved = () => masterKeySecrets(file.values.masterKey, file.values.nextMasterKey);
  let given = saved();
  let worker = await start(given);
  const { url } = worker;

  /** A power cut, and a start with these secrets. */
  async function restart(secrets = saved()) {
    given = secrets;
    await worker.stop();
    worker = await start(secrets, Number(new URL(url).port));
  }

  const reload = async () => (isDeepStrictEqual(given, saved()) ? undefined : restart());
  const target: RotationTarget = {
    file,
    admin: gatewayClient(url, adminToken),
    announce: reload,
    install: reload,
  };
  return {
    ...callersOf(url, adminToken),
    file,
    target,
    restart,
    bindings: () => worker.bindings,
    async stop() {
      await worker.stop();
      removeDir(stateDir);
    },
  };
}
