/** For parameters whose schema says nothing. */
export const PARAMETERS: Record<string, string> = {
  waitMs: "Hold the answer until the task ends, for at most this long",
  limit: "Items on a page",
  cursor: "The nextCursor of the page before",
  from: "An ISO 8601 date or time, inclusive",
  to: "An ISO 8601 time, exclusive, or a date, which takes in that day",
};

/** For the fields of task and session requests whose schema says nothing. */
export const REQUEST_FIELDS: Record<string, string> = {
  url: "The page to open, with http or https",
  html: "A document to render, in place of url",
  macro: "A site's search, in place of url",
  query: "What macro searches for",
  mode: "http uses no browser. auto tries http, moves to a browser if the page needs one, and charges for the one that answered",
  outputs: "What the result holds. screenshot, pdf, body and trace come as signed links",
  screenshot: "Options for the screenshot output",
  pdf: "Options for the pdf output",
  markdown: "Options for the markdown output",
  extract: "A selector or a rule for each name, giving result.extract",
  waitUntil: "When the page counts as open",
  waitFor: "Then wait until any one of these selectors or texts is on the page",
  actions: "Run in order before the outputs are read, giving result.actions",
  params: "Added to the URL's query",
  auth: "HTTP authentication, for the target's origin only",
  cookies: "A list of Playwright cookies, or a map from name to value for the target",
  block: "Kinds of resource that are not loaded",
  engine: "Default: any that the pool has",
  pool: "The nodes to run on. Default: default",
  timeoutMs: "The longest that it may run",
  queueTimeoutMs: "The longest that it may wait for a node",
  maxAgeMs: "Accept this account's earlier result for the same request, free, if it is this young",
  callbackUrl: "Told when the task ends. It must be on the origin of a registered webhook",
  metadata: "Your own JSON, echoed in the task",
  trace: "Record a Playwright trace, which the closed session links to",
  idleTimeoutMs: "Close after this long without use",
  maxDurationMs: "Close after this long in any case",
};
