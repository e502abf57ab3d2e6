import type { Browser, BrowserContext } from "playwright-core";
import { ignore, within } from "../../support/waiting.ts";
import { implOf } from "./impl.ts";

/** A page that never opens must not hold up the others for good. */
const LONGEST_TURN_MS = 30_000;

/** Contexts whose pages have been seen to take turns. */
const serialized = new WeakSet<object>();
export const opensPagesSerially = (context: BrowserContext): boolean => serialized.has(implOf(context));

interface Progress {
  /** Rejects if the call is given up. */
  race<Value>(work: Promise<Value>): Promise<Value>;
}

interface ContextImpl {
  newPage(progress: Progress, forStorageState?: boolean): Promise<unknown>;
}

/**
 * Makes a browser open one page at a time. The pool's own queue covers only a context's first page. This also covers
 * new tabs, and the hidden page in which Playwright reads storage, which no public call leads to.
 */
export function createPagesSerially(browser: Browser): void {
  const impl = implOf<{ doCreateNewContext(options: object): Promise<ContextImpl> }>(browser);
  const createContext = impl.doCreateNewContext.bind(impl);
  let queue: Promise<unknown> = Promise.resolve();
  impl.doCreateNewContext = async (options) => {
    const context = await createContext(options);
    const newPage = context.newPage.bind(context);
    context.newPage = (progress, forStorageState) => {
      serialized.add(context);
      const creating = progress.race(queue).then(() => newPage(progress, forStorageState));
      const ended = creating.catch(ignore);
      queue = queue.then(() => within(ended, LONGEST_TURN_MS));
      return creating;
    };
    return context;
  };
}
