import type { Page, Response } from "playwright-core";
import type { OutputName } from "../../../../protocol/outputs.ts";
import type { TaskResult } from "../../../../protocol/tasks.ts";
import { ignore } from "../../support/waiting.ts";
import type { TaskRun } from "../task-run.ts";
import type { BodyRecorder } from "./body.ts";
import type { Capture } from "./capture.ts";
import { readHtml, readLinks, readText } from "./document.ts";
import { readExtract } from "./extract.ts";
import { glance, readFileOutputs } from "./file.ts";
import { readImages } from "./images.ts";
import { readMarkdown } from "./markdown.ts";
import { readMeta } from "./meta.ts";
import { printPdf } from "./pdf.ts";
import { takeScreenshot } from "./screenshot.ts";
import { readSnapshot } from "./snapshot.ts";
import { readTranscript } from "./transcript/transcript.ts";

export interface OutputSource extends TaskRun {
  page: Page;
  response: Response | undefined;
  /** The context's egress proxy. */
  proxyServer: string;
  bodies: BodyRecorder;
}

/** What is left out is not read from a page: it is recorded around the whole task. */
type Name = Exclude<OutputName, "trace" | "console" | "network"> | "extract";

interface OutputReader<Value> {
  read(source: OutputSource): Promise<Value>;
  /** It changes the page or its refs, so it runs alone, after the others. */
  disturbsPage?: true;
}

const captureOf = (source: OutputSource): Capture => ({ ...source, signal: source.deadline.signal });

/** How each output is read from a page. Those that disturb it run in this order. */
const READERS: { [Key in Name]: OutputReader<TaskResult[Key]> } = {
  html: { read: ({ page }) => readHtml(page) },
  text: { read: ({ page }) => readText(page) },
  markdown: { read: ({ page, task, deadline }) => readMarkdown(page, task.markdown ?? {}, deadline.signal) },
  links: { read: ({ page }) => readLinks(page) },
  images: { read: ({ page }) => readImages(page) },
  meta: { read: ({ page, deadline }) => readMeta(page, deadline.signal) },
  cookies: { read: async ({ page }) => (await page.context().cookies()).map((cookie) => ({ ...cookie })) },
  body: { read: async ({ page, response, bodies }) => bodies.read(page, response) },
  extract: { read: ({ page, task }) => readExtract(page, task.extract ?? {}) },
  snapshot: { read: ({ page }) => readSnapshot(page), disturbsPage: true },
  screenshot: {
    read: (source) => takeScreenshot(source.page, source.task.screenshot ?? {}, captureOf(source)),
    disturbsPage: true,
  },
  pdf: { read: (source) => printPdf(source.page, source.task.pdf ?? {}, captureOf(source)), disturbsPage: true },
  transcript: {
    read: ({ page, task, deadline, proxyServer, tempDir }) =>
      readTranscript({ page, proxyServer, tempDir, signal: deadline.signal, locale: task.locale }),
    disturbsPage: true,
  },
};

/** The title, and all that a document gives in the place of the page. */
async function readTitleAndFile(source: OutputSource): Promise<Partial<TaskResult>> {
  const { page, response, bodies, task, deadline, warnings } = source;
  const { title, opening } = await glance(page);
  const controls = { signal: deadline.signal, remainingMs: deadline.remainingMs, warnings };
  return { title, ...(await readFileOutputs(bodies.arrival(page, response), opening, task, controls)) };
}

export async function readOutputs(source: OutputSource): Promise<Partial<TaskResult>> {
  const { outputs, extract } = source.task;
  const names: string[] = extract ? [...outputs, "extract"] : outputs;
  const wanted = Object.entries(READERS).filter(([name]) => names.includes(name));
  // The page is read meanwhile, so that an ordinary one does not wait to be told from a document.
  const readings = wanted
    .filter(([, reader]) => !reader.disturbsPage)
    .map(([name, { read }]) => ({ name, value: read(source) }));
  for (const { value } of readings) value.catch(ignore);
  const given = await readTitleAndFile(source);
  const needed = readings.filter(({ name }) => !(name in given));
  const values = await Promise.all(needed.map(async ({ name, value }) => [name, await value]));
  for (const [name, { read, disturbsPage }] of wanted) if (disturbsPage) values.push([name, await read(source)]);
  return { ...given, ...Object.fromEntries(values) };
}
