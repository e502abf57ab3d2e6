import type { Handlers } from "./step.ts";
import { actionFailed } from "./step.ts";

export const STATE: Handlers<"getCookies" | "setCookies" | "clearCookies" | "storageState" | "request"> = {
  getCookies: (_action, { workspace }) => workspace.lease.context.cookies() as never,
  async setCookies({ cookies }, { workspace, tab }) {
    const url = tab.page.url();
    const list = Array.isArray(cookies)
      ? cookies
      : Object.entries(cookies).map(([name, value]) => ({ name, value, url }));
    await workspace.lease.context.addCookies(list);
    return null;
  },
  async clearCookies(_action, { workspace }) {
    await workspace.lease.context.clearCookies();
    return null;
  },
  storageState: (_action, { workspace }) => workspace.lease.context.storageState(),
  async request() {
    throw actionFailed("unsupported", "This node does not support that action.");
  },
};
