/** An image's address, also where a script would only set it later. */
export function imageAddress({ src = "", srcset = "", "data-src": deferred }: Record<string, string>): string {
  return (/^(data:|$)/.test(src) && deferred) || src || (srcset.trim().split(/,?\s/)[0] ?? "");
}
