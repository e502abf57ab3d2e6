import type { Page } from "playwright-core";
import type { TaskJob } from "../../../protocol/jobs.ts";
import type { OutputName, OutputValues } from "../../../protocol/outputs.ts";
import type { ArtifactSink } from "../jobs/parcel.ts";
import { readHtml, readLinks, readText } from "./document.ts";
import { takeScreenshot } from "./screenshot.ts";

export interface OutputSource {
  page: Page;
  task: TaskJob;
  artifacts: ArtifactSink;
}

interface OutputReader<Value> {
  read(source: OutputSource): Promise<Value>;
  /** It scrolls or restyles the page, so it runs alone, after the others. */
  disturbsPage?: true;
}

/** How each output is read from a page. Those that disturb it run in this order. */
const READERS: { [Name in OutputName]?: OutputReader<OutputValues[Name]> } = {
  html: { read: ({ page }) => readHtml(page) },
  text: { read: ({ page }) => readText(page) },
  links: { read: ({ page }) => readLinks(page) },
  screenshot: {
    read: ({ page, task, artifacts }) => takeScreenshot(page, task.screenshot ?? {}, artifacts),
    disturbsPage: true,
  },
};

export const canRead = (name: OutputName): boolean => name in READERS;

export async function readOutputs(source: OutputSource): Promise<Partial<OutputValues>> {
  const wanted = Object.entries(READERS).filter(([name]) => source.task.outputs.includes(name as OutputName));
  const values = await Promise.all(
    wanted.filter(([, reader]) => !reader.disturbsPage).map(async ([name, { read }]) => [name, await read(source)]),
  );
  for (const [name, { read, disturbsPage }] of wanted) if (disturbsPage) values.push([name, await read(source)]);
  return Object.fromEntries(values);
}
