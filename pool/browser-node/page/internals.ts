interface InProcess {
  _connection: { toImpl(object: object): unknown };
}

/** The pinned Playwright's own object behind a public one. Each use has a test that fails if an upgrade moves it. */
export const implOf = <Impl>(object: object): Impl => (object as InProcess)._connection.toImpl(object) as Impl;
