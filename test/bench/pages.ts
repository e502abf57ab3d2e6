import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { hasPythonDocs, PYTHON_DOCS, startSite } from "../support/site.ts";

export const DOCS_SAMPLE = 12;

/** A URL, and what a right answer holds. */
export interface Page {
  url: string;
  /** In the page's source. */
  source: string[];
  /** Only once its scripts have run. */
  rendered: string[];
}

const PARAGRAPHS = Array.from({ length: 300 }, (_, at) => `<p>Paragraph ${at}</p>`).join("");

/** Evenly spaced pages of the library reference, each known by its first and last anchors. */
function sampleDocs(origin: string): Page[] {
  const names = readdirSync(join(PYTHON_DOCS, "library")).sort();
  return Array.from({ length: DOCS_SAMPLE }, (_, at) => {
    const path = `library/${names[Math.floor(((at + 0.5) * names.length) / DOCS_SAMPLE)]}`;
    const anchors = readFileSync(join(PYTHON_DOCS, path), "utf8").match(/<section id="[^"]+"/g) ?? [];
    if (anchors.length === 0) throw new Error(`${path} has no section to recognize it by.`);
    return { url: `${origin}/${path}`, source: [anchors[0], anchors.at(-1), '<div class="footer">'], rendered: [] };
  });
}

export async function startPages() {
  const site = await startSite(
    {
      "/small": (_request, _response, { url }) =>
        `<h1>${url}</h1>${PARAGRAPHS}<script>document.body.append("built " + location.search)</script>`,
    },
    { folder: PYTHON_DOCS },
  );
  const docs = hasPythonDocs ? sampleDocs(site.url) : undefined;
  let serial = 0;
  return {
    /** A different one each time, so that an answer cannot be another task's. */
    small(): Page {
      const query = `?n=${++serial}`;
      return { url: `${site.url}/small${query}`, source: [`${query}</h1>`], rendered: [`built ${query}<`] };
    },
    docs: docs && ((index: number): Page => docs[index % DOCS_SAMPLE]),
    stop: site.stop,
  };
}
