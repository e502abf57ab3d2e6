import { GatewayError, gatewayClient } from "../../infra/local/gateway-client.ts";
import type { FirstTask } from "../../infra/local/secrets.ts";
import type { RunningStack } from "../../infra/local/stack.ts";
import type { Account } from "../../protocol/accounts.ts";
import type { CreatedAccount } from "../../protocol/admin.ts";
import type { SignInLink } from "../../protocol/sign-in.ts";
import type { Task } from "../../protocol/tasks.ts";

const FIRST_CREDITS = 10_000;

// The text exists only once a browser has run the script.
const FIRST_TASK = {
  html: "<h1></h1><script>document.querySelector('h1').textContent = 'Hello from a real browser: 6 x 7 = ' + 6 * 7</script>",
  outputs: ["text"],
  queueTimeoutMs: 25_000,
};

async function firstKey({ admin, secrets }: RunningStack): Promise<string> {
  if (secrets.values.firstKey) return secrets.values.firstKey;
  const { key } = await admin<CreatedAccount>("/v1/admin/accounts", { name: "First account", credits: FIRST_CREDITS });
  secrets.update({ firstKey: key });
  return key;
}

/** Runs, and is paid for, until it has succeeded once. Later starts show that result. */
async function firstTask({ url, secrets }: RunningStack, key: string): Promise<FirstTask> {
  if (secrets.values.firstTask) return secrets.values.firstTask;
  const task = await gatewayClient(url, key)<Task>("/v1/tasks?waitMs=60000", FIRST_TASK);
  if (!task.result) throw new Error(task.error?.message ?? `it is still ${task.status}`);
  const summary = { id: task.id, text: task.result.text?.trim() ?? "", credits: task.credits };
  secrets.update({ firstTask: summary });
  return summary;
}

async function describeFirstTask(stack: RunningStack, key: string): Promise<string> {
  try {
    const { id, text, credits } = await firstTask(stack, key);
    return `"${text}" (${id}, ${credits} credits)`;
  } catch (error) {
    return `failed: ${(error as Error).message}`;
  }
}

async function describeKey(url: string, key: string): Promise<string> {
  try {
    const { balance } = await gatewayClient(url, key)<Account>("/v1/account");
    return `${key} (${balance} credits)`;
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    return `the first key no longer works: ${error.message}`;
  }
}

/** Signs in as the operator, and as the first account while its key works. */
async function signInLink({ admin }: RunningStack, key: string): Promise<string> {
  const create = (body: object): Promise<SignInLink> => admin<SignInLink>("/v1/admin/sign-in-links", body);
  const { url } = await create({ key }).catch(() => create({}));
  return `${url} (signs in once, within an hour)`;
}

/** What `foxgate up` prints once it is ready. The first start also creates an account and runs a task. */
export async function welcome(stack: RunningStack): Promise<string> {
  const { url, config, secrets, nodes } = stack;
  const key = await firstKey(stack);
  const engines = nodes[0]?.engines.map((engine) => engine.name) ?? [];
  const others = engines.length > 1 ? ` (also ${engines.slice(1).join(", ")})` : "";
  const rows: [string, string][] = [];
  if (nodes.length === 0)
    rows.push(["Nodes", "none here: tasks wait until one joins. `foxgate admin enrolments create` prints how"]);
  else rows.push(["First task", await describeFirstTask(stack, key)], ["Engine", `${engines[0] ?? "none"}${others}`]);
  rows.push(
    ["Dashboard", await signInLink(stack, key)],
    ["API key", await describeKey(url, key)],
    ["Admin token", config.adminToken ? "from FOXGATE_ADMIN_TOKEN" : `in ${secrets.path}`],
    ["Data", config.dataDir],
    ["Logs", config.logDir],
  );
  return [
    `\nFoxgate is running at ${url}\n`,
    ...rows.map(([label, value]) => `  ${label.padEnd(13)}${value}`),
    "\nTry it:\n",
    `  curl '${url}/v1/tasks?waitMs=30000' -H 'Authorization: Bearer ${key}' -H 'Content-Type: application/json' -d '{"url":"https://example.com","outputs":["text"]}'`,
    "\nCtrl-C stops it.",
  ].join("\n");
}
