interface InProcess {
  _connection: { toImpl(object: object): unknown };
}

/**
 * The pinned Playwright's own object behind a public one. Each use has a test that fails if an upgrade moves it.
 * `owner` is for the connection itself, which is reached through any object on it.
 */
export const implOf = <Impl>(object: object, owner = object): Impl =>
  (owner as InProcess)._connection.toImpl(object) as Impl;
