interface InProcess {
  _connection: { toImpl(object: object): unknown };
}

/**
 * The pinned Playwright's own object behind a public one. Each use has a test that fails if an upgrade moves it.
 * `owner` is for the connection itself, which is reached through any object on it.
 */
export function implOf<Impl>(object: object, owner = object): Impl {
  const connection = (owner as InProcess)._connection;
  try {
    return connection.toImpl(object) as Impl;
  } catch (cause) {
    // Playwright drops its own object before the public one learns that its browser has died.
    throw new Error("The page or its browser has been closed", { cause });
  }
}
