import { toMeta } from "../../pool/browser-node/content/meta/index.ts";

export interface LabelledPage {
  url: string;
  html: string;
  author?: string | null;
  /** As 2024-03-05 or 2024-03. */
  date?: string | null;
}

export interface Answer {
  author?: string | null;
  publishedAt?: string | null;
}

export interface FieldScore {
  labelled: number;
  /** The share of the labelled pages whose value is right. */
  right: number;
  /** The share of the other pages that get a value all the same. */
  givenWithoutLabel: number;
}

const wordsOf = (text: string): string => ` ${(text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).join(" ")} `;

/** One holds the other's words in order, since labels and pages differ on titles and co-authors. */
export function isSameAuthor(given: string, label: string): boolean {
  const [a, b] = [wordsOf(given), wordsOf(label)];
  return a.trim() !== "" && (a.includes(b) || b.includes(a));
}

/** The labelled day, either as the value writes it or in UTC. */
export function isSameDay(given: string, label: string): boolean {
  const hasZone = /(Z|[+-]\d\d:?\d\d|GMT|UTC)$/.test(given);
  const time = Date.parse(hasZone ? given : `${given} UTC`);
  return given.startsWith(label) || (!Number.isNaN(time) && new Date(time).toISOString().startsWith(label));
}

/** Scores the output `meta`, or another extractor's answers by the same rule. */
export function scoreMeta<Page extends LabelledPage>(
  pages: Iterable<Page>,
  answerFor: (page: Page) => Answer = toMeta,
): { author: FieldScore; date: FieldScore } {
  const [author, date] = [tally(isSameAuthor), tally(isSameDay)];
  for (const page of pages) {
    const answer = answerFor(page);
    author.add(answer.author, page.author);
    date.add(answer.publishedAt, page.date);
  }
  return { author: author.score(), date: date.score() };
}

function tally(isSame: (given: string, label: string) => boolean) {
  let [labelled, right, unlabelled, given] = [0, 0, 0, 0];
  return {
    add(value?: string | null, label?: string | null): void {
      if (label) labelled++;
      else unlabelled++;
      if (value && !label) given++;
      if (value && label && isSame(value, label)) right++;
    },
    score: (): FieldScore => ({
      labelled,
      right: right / (labelled || 1),
      givenWithoutLabel: given / (unlabelled || 1),
    }),
  };
}
