import { z } from "zod";
import { integerBetween, webUrlSchema } from "./common.ts";
import { errorBodySchema } from "./errors.ts";
import { INLINE_BYTES } from "./jobs.ts";

/** The longest that a node holds a request for the next frame. */
export const FRAME_WAIT_MS = 4000;
/** As much of a JPEG as fits an inline reply in base64, with 16 KiB left for its address, title and seal. */
export const FRAME_PART_BYTES = ((INLINE_BYTES - 16 * 1024) / 4) * 3;
export const MAX_FRAME_PARTS = 16;

/** 0 at the left or top edge of the frame, 1 at the other. */
const fraction = z.number().min(0).max(1);
const pixels = z.number().min(-100_000).max(100_000);
const modifiers = z.array(z.enum(["Alt", "ControlOrMeta", "Shift"])).max(3);
const point = { x: fraction, y: fraction };

const liveEventSchema = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("move"), ...point }),
  z.strictObject({
    type: z.enum(["down", "up"]),
    ...point,
    button: z.enum(["left", "middle", "right"]),
    clickCount: integerBetween(1, 3),
    modifiers,
  }),
  z.strictObject({ type: z.literal("wheel"), ...point, deltaX: pixels, deltaY: pixels }),
  z.strictObject({ type: z.literal("key"), key: z.string().min(1).max(32), modifiers }),
  /** `type` presses a key for each character. `paste` inserts them at once. */
  z.strictObject({ type: z.enum(["type", "paste"]), text: z.string().min(1).max(4096) }),
  z.strictObject({ type: z.literal("navigate"), url: webUrlSchema }),
  z.strictObject({ type: z.enum(["back", "forward", "reload", "closeTab"]) }),
]);
export type LiveEvent = z.infer<typeof liveEventSchema>;

/** A viewer numbers its batches from 1 and sends one at a time. One that is sent again is applied once. */
export const liveInputSchema = z.strictObject({
  viewer: z.string().min(1).max(64),
  batch: z.number().int().min(1),
  events: z.array(liveEventSchema).min(1).max(100),
});
export type LiveInput = z.infer<typeof liveInputSchema>;

export const liveInputResultSchema = z.object({
  problem: z.string().nullable().describe("Why an event had no effect"),
});
export type LiveInputResult = z.infer<typeof liveInputResultSchema>;

const liveFrameSchema = z.object({
  sequence: z.number().int(),
  url: z.string(),
  title: z.string(),
  tabs: z.number().int(),
  width: z.number().describe("Of the viewport, in CSS pixels"),
  image: z.string().describe("A JPEG in base64"),
});
export type LiveFrame = z.infer<typeof liveFrameSchema>;

export const liveFrameQuerySchema = z.strictObject({
  after: z.coerce.number().int().min(0).default(0).describe("The sequence of the frame that the viewer has"),
  onClose: z
    .enum(["refuse", "answer"])
    .default("refuse")
    .describe("With answer, a closed session is a 200 with `closed`, because browsers log a 410 as an error"),
});

export const liveFrameAnswerSchema = z.object({
  frame: liveFrameSchema.nullable(),
  closed: errorBodySchema.shape.error.omit({ requestId: true }).optional(),
});

export type LiveRequest =
  | { type: "frame"; after: number }
  | { type: "part"; sequence: number; index: number }
  | ({ type: "input" } & LiveInput);

export interface LiveResponses {
  /** null if nothing changed in time. With several `parts`, `image` is the first, and the others are appended to it. */
  frame: { frame: (LiveFrame & { parts: number }) | null };
  /** null once newer frames have replaced this one. */
  part: { image: string | null };
  input: LiveInputResult;
}
export type LiveResponse = LiveResponses[LiveRequest["type"]];
