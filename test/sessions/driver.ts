import { expect } from "vitest";
import { bodyOf, type Client, until } from "../support/index.ts";

export const refOf = (text: string, line: RegExp) => new RegExp(`${line.source}.*?\\[ref=(\\w+)\\]`).exec(text)?.[1];

export const download = async ({ url }) => Buffer.from(await (await fetch(url)).arrayBuffer());

/** A session, driven through the public API. */
export async function openSession(account: Client, request: object = {}) {
  const { id } = bodyOf(await account.post("/v1/sessions", request));
  const path = `/v1/sessions/${id}`;
  const send = (actions: object[], rest = {}, headers = {}) =>
    account.post(`${path}/actions`, { actions, ...rest }, headers);
  const read = async () => bodyOf(await account.get(path));
  return {
    id,
    send,
    read,
    /** The last action's value. All must succeed. */
    async run(...actions: object[]) {
      const last = bodyOf(await send(actions)).results.at(-1);
      expect(last.error).toBeUndefined();
      return last.value;
    },
    close: async () => bodyOf(await account.delete(path)),
    closed: () => until(async () => read().then((session) => session.status === "closed" && session)),
  };
}
