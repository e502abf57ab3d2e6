import { z } from "zod";
import { ACTIONS, type Action, type ActionResult, type ActionValue } from "../../../../protocol/actions.ts";
import type { Artifact } from "../../../../protocol/outputs.ts";
import {
  type ActionsRequest,
  type ActionsResponse,
  actionsRequestSchema,
  type Session,
  sessionRequestSchema,
} from "../../../../protocol/sessions.ts";
import { ApiError } from "../../platform/errors.ts";
import type { CustomerContext } from "../../services/accounts/customer.ts";
import { openSession } from "../../services/sessions/opening.ts";
import { closeSession, runActions } from "../../services/sessions/sessions.ts";
import { validate } from "../http/validation.ts";
import { withFlatActions } from "./flat-actions.ts";
import { IMAGE_BYTES, imageOf, type Part, parseResult, partFields, partOf } from "./results.ts";
import { type Content, failureText, type Tool, text, tool, warningLines } from "./tool.ts";

async function act(context: CustomerContext, id: string, request: ActionsRequest): Promise<ActionResult[]> {
  const json = await runActions(context, id, request);
  return (await parseResult<ActionsResponse>(json, "The actions ran. Ask for less at once.")).results;
}

function snapshotText({ text: tree, nextOffset }: ActionValue<"snapshot">): string {
  if (nextOffset === null) return tree || "(The page is empty.)";
  return `${tree}\n\nmore: take the snapshot with offset ${nextOffset} for the next part.`;
}

function valueText({ type }: Action, value: unknown, wanted: Part): string {
  if (type === "snapshot") return snapshotText(value as ActionValue<"snapshot">);
  if (value === undefined || (value === null && ACTIONS[type].value instanceof z.ZodNull)) return "done";
  const whole = typeof value === "string" ? value : JSON.stringify(value);
  const { part, nextOffset } = partOf(whole, wanted);
  if (nextOffset === null) return part;
  return `${part}\n\nmore: of ${whole.length} characters. Call act with only this action and offset ${nextOffset}.`;
}

async function report(
  context: CustomerContext,
  actions: Action[],
  results: ActionResult[],
  wanted: Part,
): Promise<Content[]> {
  const content: Content[] = [];
  let imageRoom = IMAGE_BYTES;
  for (const [position, action] of actions.entries()) {
    const result = results[position];
    const say = (words: string): number => content.push(text(`${position + 1}. ${action.type}: ${words}`));
    if (!result) say("not run");
    else if (!result.ok) say(`failed with ${failureText(result.error)}`);
    else if (action.type !== "screenshot") say(valueText(action, result.value, wanted));
    else {
      const artifact = result.value as Artifact;
      say("done");
      content.push(await imageOf(context, artifact, imageRoom));
      if (artifact.bytes <= imageRoom) imageRoom -= artifact.bytes;
    }
    if (result?.ok) for (const line of warningLines(result.warnings)) say(line);
  }
  return content;
}

function sessionText({ id, status, credits, liveUrl, closeReason }: Session): Content {
  const state =
    status === "open"
      ? [`credits: ${credits} so far, and more each minute until close_session`, `liveUrl: ${liveUrl}`]
      : [`closeReason: ${closeReason}`, `credits: ${credits} in all`];
  return text([`sessionId: ${id}`, `status: ${status}`, ...state].join("\n"));
}

export function sessionTools(): Tool[] {
  const sessionId = z.string().min(1).max(128).describe("From open_session");
  const { url, waitUntil, profile, proxy, locale, timezone, viewport, colorScheme, pool, idleTimeoutMs } =
    sessionRequestSchema.shape;
  const { offset, tabId, maxChars, interactive, selector, ref } = ACTIONS.snapshot.input.shape;
  return [
    tool({
      name: "open_session",
      title: "Open a browser",
      description:
        "Opens a browser that stays open, for work that takes clicks, typing or a login. Then use snapshot to see the page and act to drive it. It costs credits for each started minute, so call close_session when done. A person can watch or take over at liveUrl.",
      readOnly: false,
      input: z.strictObject({
        url,
        waitUntil,
        profile,
        proxy,
        locale,
        timezone,
        viewport,
        colorScheme,
        pool,
        idleTimeoutMs,
      }),
      run: async (context, body) => ({
        content: [sessionText(await openSession(context, validate(sessionRequestSchema, body)))],
      }),
    }),
    tool({
      name: "snapshot",
      title: "See a session's page",
      description:
        "Returns the page as an accessibility tree, in which elements are marked like [ref=e12]. Pass such a ref to act. Take a new snapshot after the page changes. No charge beyond the session's.",
      readOnly: true,
      input: z.strictObject({ sessionId, interactive, selector, ref, offset, maxChars, tabId }),
      async run(context, { sessionId: id, ...fields }) {
        const actions = [validate(ACTIONS.snapshot.input, { type: "snapshot", ...fields })];
        const [result] = (await act(context, id, { actions, stopOnError: true })) as [ActionResult];
        if (!result.ok) throw ApiError.from(result.error);
        return { content: [text(snapshotText(result.value as ActionValue<"snapshot">))] };
      },
    }),
    tool({
      name: "act",
      title: "Act in a session",
      description:
        'Runs actions in order and reports each. For example [{"type":"fill","ref":"e3","text":"foxes"},{"type":"press","key":"Enter"},{"type":"snapshot"}]. End with a snapshot, markdown or screenshot action to see the outcome. No charge beyond the session\'s.',
      readOnly: false,
      input: z.strictObject({ sessionId, ...actionsRequestSchema.shape, ...partFields() }),
      present: withFlatActions,
      async run(context, { sessionId: id, actions, stopOnError, ...wanted }) {
        const results = await act(context, id, { actions, stopOnError });
        return { content: await report(context, actions, results, wanted), isError: results.some(({ ok }) => !ok) };
      },
    }),
    tool({
      name: "close_session",
      title: "Close a session",
      description: "Closes the browser, saves its profile if it has one, and stops the charge. Returns what it cost.",
      readOnly: false,
      input: z.strictObject({ sessionId }),
      run: async (context, { sessionId: id }) => ({ content: [sessionText(await closeSession(context, id))] }),
    }),
  ];
}
