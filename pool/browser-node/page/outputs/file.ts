import type { Page, Response } from "playwright-core";
import type { TaskResult } from "../../../../protocol/tasks.ts";
import { typeOf } from "../../content/decode.ts";
import { textFormatOf } from "../../content/documents/format.ts";
import { countControls, signatureOf } from "../../content/documents/signatures.ts";
import { titleOf } from "../../content/title.ts";
import { bodyLabel } from "../../network/messages.ts";
import { withoutFragment } from "../../support/urls.ts";
import type { Downloads } from "../downloads.ts";
import { runInFrame } from "../in-page.ts";
import {
  type Decoded,
  decodeAnswer,
  parsedOutputs,
  type ReadControls,
  type ReadRequest,
  readDecoded,
  withoutHtml,
} from "./answer.ts";
import { type Copy, hasNoBody, restore, wasDownloaded } from "./browsers-copy.ts";

/** A tab, and the answer to its last navigation. */
export interface Arrival {
  page: Page;
  response: Response | undefined;
  downloads: Downloads;
  /** Whoever collects a download expects the page that it came from to stay. */
  collectsFile: boolean;
  copy(response: Response): Promise<Copy | undefined>;
  /** For a file of which the browser kept no copy. */
  fetchAgain(response: Response): Promise<Buffer>;
}

export interface Glance {
  title: string;
  /** How the source began, as far as the tree tells. Empty for a page that is plainly HTML. */
  opening: string;
}

/** Runs in the page. */
function glanceAt(): Glance {
  const title = document.title.slice(0, 4096);
  const { doctype, body, contentType } = document;
  if (doctype || !body) return { title, opening: "" };
  const first = contentType === "text/html" ? body.firstChild : body.querySelector("pre")?.firstChild;
  const isFeed = /^(rss|feed|rdf:rdf)$/i.test(first?.nodeName ?? "");
  return { title, opening: isFeed ? "<rss>" : (first?.nodeValue ?? "").slice(0, 8192) };
}

/** It comes with the title, which every task reads, so that an ordinary page pays no call for it. */
export const glance = (page: Page): Promise<Glance> => runInFrame(page.mainFrame(), glanceAt, null);

const isBinary = (opening: string): boolean =>
  signatureOf(Buffer.from(opening, "latin1")) !== undefined || countControls(opening) > opening.length / 50;

/** A browser shows it in a viewer of its own, or not at all. */
const isBareXml = ({ kind, text }: Decoded): boolean =>
  kind === "xml" &&
  !/<\?xml-stylesheet|w3\.org\/1999\/xhtml"\s*>/.test(text.slice(0, 2000).replace(/xmlns:\w+="[^"]*"/g, ""));

/** Then only Markdown comes from the source, since the viewer's text has the tags too. */
export const isInXmlViewer = (page: Page, { kind, file, url }: Decoded): boolean =>
  kind === "xml" && !file && withoutFragment(page.url()) === withoutFragment(url);

/** Whether an answer that the browser shows may be a document. */
function mayBeDocument(response: Response, opening: string): boolean {
  const headers = response.headers();
  const type = typeOf(headers);
  if (type === "application/xhtml+xml" || type === "image/svg+xml") return false;
  if (type && !/^text\/(html|plain|css)$|script$|\/json$/.test(type)) return true;
  if (!opening) return type !== "text/html";
  const name = bodyLabel(headers).name ?? new URL(response.url()).pathname;
  return isBinary(opening) || textFormatOf(opening, { type, name }) !== undefined;
}

/** The answer's own bytes, decoded, if the page does not show what they hold. */
export async function fileBehind(arrival: Arrival, opening: string): Promise<Decoded | undefined> {
  const { page, response, downloads } = arrival;
  if (!response || hasNoBody(response.request().method(), response.status(), response.headers())) return undefined;
  const [url, headers] = [response.url(), response.headers()];
  const type = typeOf(headers);
  const isDownload = wasDownloaded(page, response, downloads);
  if (isDownload && arrival.collectsFile && page.url() !== "about:blank") return undefined;
  if (!isDownload && !mayBeDocument(response, opening)) return undefined;
  // A player may never finish loading its file.
  if (!isDownload && /^(audio|video)\//.test(type ?? ""))
    return { url, kind: "binary", text: "", file: { format: "binary", bytes: new Uint8Array(), type } };
  const showsSource = !isDownload && !/^image\/|\/pdf$/.test(type ?? "") && !isBinary(opening);
  const kept = await arrival.copy(response);
  if (!kept && showsSource) return undefined;
  const copy = kept ?? { body: await arrival.fetchAgain(response), isExact: true };
  const decoded = await decodeAnswer({ url, ...(await restore(copy, headers)) });
  return decoded.file || !showsSource || isBareXml(decoded) ? decoded : undefined;
}

/** The outputs that come from a document or a download in the place of the page. */
export async function readFileOutputs(
  arrival: Arrival,
  opening: string,
  { outputs, markdown, document }: ReadRequest,
  controls: ReadControls,
): Promise<Partial<TaskResult>> {
  const { page, response, downloads } = arrival;
  if (parsedOutputs(outputs).length === 0) {
    const hasBody = response && !hasNoBody(response.request().method(), response.status(), response.headers());
    const isFile =
      hasBody && (wasDownloaded(page, response, downloads) || typeOf(response.headers()) === "application/pdf");
    if (isFile) controls.warnings.push(...withoutHtml(outputs));
    return {};
  }
  const decoded = await fileBehind(arrival, opening);
  if (!decoded) return {};
  const { url, kind, text } = decoded;
  const wanted = isInXmlViewer(page, decoded) ? outputs.filter((name) => name === "markdown") : outputs;
  const { matched: _, ...values } = {
    matched: null,
    ...(await readDecoded(decoded, { outputs: wanted, markdown, document }, controls)),
  };
  // The browser shows an image in a page of its own, which has that image.
  if (page.url() === url && typeOf(response?.headers() ?? {})?.startsWith("image/")) delete values.images;
  const isBlank = page.url() === "about:blank" && kind !== "binary";
  return {
    url,
    title: kind === "html" ? await titleOf(text) : "",
    ...(isBlank && outputs.includes("html") && { html: text }),
    ...values,
  };
}
