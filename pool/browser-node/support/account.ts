import { AsyncLocalStorage } from "node:async_hooks";

const storage = new AsyncLocalStorage<string | undefined>();

/** Whatever the work goes on to do, across awaits and timers, counts as this account's. */
export const onBehalfOf = <Value>(accountId: string | undefined, work: () => Value): Value =>
  storage.run(accountId, work);

/**
 * Jobs from a gateway that names no account count as one account's. A listener runs on behalf of whoever opened its
 * browser or socket, so it must use the account that its job's route or transfer keeps.
 */
export const currentAccount = (): string => storage.getStore() ?? "";
