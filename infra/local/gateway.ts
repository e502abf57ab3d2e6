import { MASTER_KEY_ROUTES, WRONG_MASTER_KEY } from "../../protocol/master-key.ts";
import { adminTokenOf, rotateAdminToken } from "./admin-token.ts";
import { type GatewayClient, GatewayError, gatewayClient } from "./gateway-client.ts";
import { masterKeySecrets, rotateMasterKey } from "./master-rotation.ts";
import { waitForAbsentNodes } from "./node-registry.ts";
import type { Rotation, SecretName } from "./rotation-requests.ts";
import type { SecretsFile } from "./secrets.ts";
import { LocalWorkers, type WorkersOptions } from "./workers.ts";

export interface GatewayOptions extends Omit<WorkersOptions, "secrets"> {
  secrets: SecretsFile;
  /** From FOXGATE_ADMIN_TOKEN. */
  givenToken?: string;
}

/** The Workers of a data folder, under the secrets that its file holds. */
export class LocalGateway {
  readonly workers: LocalWorkers;
  /** It follows a change of the admin token. */
  readonly admin: GatewayClient;
  readonly #secrets: SecretsFile;
  readonly #atRest: boolean;

  constructor({ secrets, givenToken, ...options }: GatewayOptions) {
    const token = (): string => adminTokenOf(secrets, givenToken);
    this.#secrets = secrets;
    this.#atRest = options.atRest ?? false;
    this.admin = (...request) => gatewayClient(options.front.url, token())(...request);
    this.workers = new LocalWorkers({
      ...options,
      secrets: () => ({
        ...masterKeySecrets(secrets.values.masterKey, secrets.values.nextMasterKey),
        FOXGATE_ADMIN_TOKEN: token(),
      }),
    });
  }

  /** Resolves to the port of the gateway's own socket, once the gateway has accepted its master key. */
  async start(): Promise<number> {
    const port = await this.workers.start();
    await this.admin(MASTER_KEY_ROUTES.status).catch((error: unknown) => {
      if (!(error instanceof GatewayError) || error.reason !== WRONG_MASTER_KEY) throw error;
      throw new Error(
        `The master key in ${this.#secrets.path} is not the one that the data beside it is sealed under. ` +
          "Put back the file that belongs to this data: after a rotation, that is the newer one.",
      );
    });
    return port;
  }

  /** Whether a rotation of the master key was begun and not finished. */
  get isRotating(): boolean {
    return this.#secrets.values.nextMasterKey !== undefined;
  }

  async rotate(secret: SecretName): Promise<Rotation> {
    if (secret === "master") {
      // The keys reach the Workers through the file.
      const reload = (): Promise<void> => this.#waitForNodes().then(() => this.workers.reload());
      return rotateMasterKey({ file: this.#secrets, admin: this.admin, announce: reload, install: reload });
    }
    await this.#waitForNodes();
    const rotation = rotateAdminToken(this.#secrets);
    await this.workers.reload();
    return rotation;
  }

  async #waitForNodes(): Promise<void> {
    if (!this.#atRest) await waitForAbsentNodes(this.admin);
  }
}
