import type { Diagnostics } from "../../../../../protocol/diagnostics.ts";
import { FailureError } from "../../../../../protocol/errors.ts";
import { URL_CHARS } from "../../../page/recording/network-log.ts";
import { clip } from "../../../support/page-text.ts";

const TITLE_CHARS = 500;

/** A task's failure, with what its page showed. */
export class DiagnosedFailure extends FailureError {
  readonly diagnostics: Diagnostics;

  constructor({ code, message, details }: FailureError, diagnostics: Diagnostics) {
    super(code, message, details);
    this.diagnostics = diagnostics;
  }
}

/** What all diagnostics have. A denied page's title is part of its content. */
export const basicsOf = ({ code }: FailureError, { url, statusCode, title }: Diagnostics): Diagnostics => ({
  url: clip(url, URL_CHARS),
  statusCode,
  title: title === null || code === "target_denied" ? null : clip(title, TITLE_CHARS),
});
