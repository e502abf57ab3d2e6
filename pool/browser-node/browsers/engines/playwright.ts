import { createRequire, registerHooks } from "node:module";
import type * as Playwright from "playwright-core";

/** Two files of 3 MB each. A test checks that escaping leaves their meaning alone. */
export const BUNDLE = /playwright-core\/lib\/(core|utils)Bundle\.js$/;

/** V8 keeps a module's source for life, at two bytes a character if even one is beyond Latin-1. */
export function asOneByteText(source: string): string {
  const escaped = source.replace(
    /[\u0080-\uffff]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return Buffer.from(escaped, "latin1").toString();
}

function load(): typeof Playwright {
  const hooks = registerHooks({
    load(url, context, next) {
      const module = next(url, context);
      return BUNDLE.test(url) ? { ...module, source: asOneByteText(String(module.source)) } : module;
    },
  });
  try {
    return createRequire(import.meta.url)("playwright-core");
  } finally {
    hooks.deregister();
  }
}

let loaded: typeof Playwright | undefined;

/** Loads Playwright at first use, 6 MB smaller than `import` would. */
export function playwright(): typeof Playwright {
  loaded ??= load();
  return loaded;
}
