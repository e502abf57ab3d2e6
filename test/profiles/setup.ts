import { afterAll, beforeAll } from "vitest";
import { fromUtf8, toUtf8 } from "../../protocol/encoding.ts";
import { NODE_ROUTES, type ProfilePart } from "../../protocol/jobs.ts";
import { seal, unseal } from "../../protocol/sealing.ts";
import { bodyOf, type Client } from "../support/client.ts";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { type ProbedGateway, startProbedGateway } from "../support/probed-gateway.ts";

export const IN_2100 = 4_102_444_800;

export const cookieLine = (name: string, value = "v", domain = "site.example") =>
  [domain, "FALSE", "/", "FALSE", IN_2100, name, value].join("\t");

export const create = async (account: Client, fields: object) => bodyOf(await account.post("/v1/profiles", fields));

export const stateOf = async (account: Client, id: string) => bodyOf(await account.get(`/v1/profiles/${id}/state`));

/** One gateway for a test file, with a scripted node in place of browsers. */
export function useProfiles() {
  let gateway: ProbedGateway;
  let node: FakeNode;
  beforeAll(async () => {
    gateway = await startProbedGateway();
    node = await startFakeNode(gateway, { slots: { browser: 100, session: 100 } });
  });
  afterAll(async () => {
    await node?.stop();
    await gateway?.stop();
  });

  /** What the node gets for a task or a session, and its way to the profile. */
  async function jobOf(message) {
    const spec = await node.read(message);
    async function send(method: string, part: ProfilePart, text?: string) {
      const body = text === undefined ? undefined : await seal(spec.profileAccess.key, toUtf8(text));
      const { status, bytes } = await node.request(method, NODE_ROUTES.profile(message.jobId, part), 1, body);
      return { status, text: status === 200 ? fromUtf8(await unseal(spec.profileAccess.key, bytes)) : null };
    }
    return {
      id: message.jobId,
      spec,
      get: (part: ProfilePart) => send("GET", part),
      put: (part: ProfilePart, text: string) => send("PUT", part, text),
      end: () =>
        message.type === "task"
          ? node.succeed(message)
          : node.report(message, { status: "closed", reason: "idle", durationMs: 1 }),
    };
  }

  return {
    get gateway() {
      return gateway;
    },
    get node() {
      return node;
    },
    nextJob: async () => jobOf(await node.nextTask()),
    async account() {
      const account = await gateway.createAccount({ limits: { concurrency: 100 } });
      async function download(path: string) {
        const response = await fetch(gateway.url + path, { headers: { authorization: `Bearer ${account.key}` } });
        return { headers: response.headers, bytes: new Uint8Array(await response.arrayBuffer()) };
      }
      return { ...account, download };
    },
    async startTask(account: Client, fields: object) {
      bodyOf(await account.post("/v1/tasks", { html: "<p>", ...fields }));
      return jobOf(await node.nextTask());
    },
    async openSession(account: Client, fields: object) {
      const opening = account.post("/v1/sessions", fields);
      const call = await node.next("call");
      await node.reply(call, null);
      bodyOf(await opening);
      return jobOf(call);
    },
    objectsOf: async (id: string) => (await gateway.bindings.BLOBS.list({ prefix: `profiles/${id}/` })).objects.length,
  };
}
