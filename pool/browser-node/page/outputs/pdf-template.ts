/** Chromium's own size is too small to read. It also takes an empty template to mean its own, with the date. */
const DEFAULT_STYLE = "<style>#header, #footer { font-size: 10px }</style>";

// Chromium draws a template in a page that has no loader and runs no scripts, so it can reach nothing. But when it is
// asked for a style sheet or a font there, the tab crashes.
const FETCHING =
  /<link\b[^>]*>?|@import\b(?:"[^"<]*"|'[^'<]*'|\([^()<]*\)|[^;<])*;?|\burl\((?![\s"']*(?:data:|#|&quot;data:))[^)<]*\)?/gi;
const OUTSIDE_SOURCE = /\ssrc\s*=(?![\s"']*data:)/i;

export function prepareTemplate(template: string): { html: string; namesResources: boolean } {
  const html = template.replace(FETCHING, "");
  return { html: DEFAULT_STYLE + html, namesResources: html !== template || OUTSIDE_SOURCE.test(html) };
}
