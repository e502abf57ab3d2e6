import { bodyOf, type Client } from "../../support/client.ts";
import { check } from "../measure.ts";

const FILE_BYTES = 3 * 1024 * 1024;

export const SMALL_ROUTES = {
  "/": "<!doctype html><title>Small</title><h1>Small</h1>",
  "/file": { headers: { "content-type": "text/plain" }, body: Buffer.alloc(FILE_BYTES, "Other words. ") },
};

/** One piece of a small customer's work. It throws if that fails. */
export type Errand = (account: Client, siteUrl: string) => Promise<void>;

async function resultOf(account: Client, task: object) {
  const { result, error } = await account.run(task);
  check(result, `${error?.code}: ${error?.message}`);
  return result;
}

export const readPage =
  (mode: "http" | "browser"): Errand =>
  async (account, url) => {
    const { markdown } = await resultOf(account, { mode, url, outputs: ["markdown"] });
    check(markdown === "# Small", `the Markdown is ${markdown}`);
  };

export const fetchFile: Errand = async (account, url) => {
  const { body } = await resultOf(account, { mode: "http", url: `${url}/file`, outputs: ["body"] });
  check(body.bytes === FILE_BYTES, `the file has ${body.bytes} bytes`);
};

export const useSession: Errand = async (account, url) => {
  const { id } = bodyOf(await account.post("/v1/sessions", { url }));
  const answer = await account.post(`/v1/sessions/${id}/actions`, { actions: [{ type: "markdown" }] });
  bodyOf(await account.delete(`/v1/sessions/${id}`));
  check(bodyOf(answer).results[0].value === "# Small", `the session answered ${JSON.stringify(answer.body)}`);
};
