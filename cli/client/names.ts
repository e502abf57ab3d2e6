// Wherever a command takes the id of something that has a name, the name will do.
import type { Foxgate, Key } from "../../sdk/index.ts";
import type { Lister } from "../../sdk/lists.ts";
import { CommandError } from "./exit.ts";
import { EVERY } from "./outcomes.ts";

interface Named {
  id: string;
  name: string | null;
  email?: string | null;
}

const SHOWN_IDS = 10;

const finder =
  <Item extends Named, Source = Foxgate>(
    noun: string,
    prefix: string,
    list: (source: Source) => AsyncIterable<Item>,
    isRetired: (item: Item) => boolean = () => false,
  ) =>
  async (source: Source, given: string): Promise<string> => {
    if (new RegExp(`^${prefix}_[0-9a-z]{29}$`).test(given)) return given;
    const alike: Item[] = [];
    for await (const item of list(source)) {
      if ([item.name, item.email].some((text) => text?.toLowerCase() === given.trim().toLowerCase())) alike.push(item);
    }
    const exact = alike.filter(({ name, email }) => name === given.trim() || email === given.trim());
    const named = exact.length > 0 ? exact : alike;
    // A name passes on to whatever replaces a revoked holder.
    const current = named.filter((item) => !isRetired(item));
    const found = current.length > 0 ? current : named;
    if (found.length > 1) {
      const ids = found.slice(0, SHOWN_IDS).map(({ id }) => id);
      throw new CommandError(
        `"${given}" is ambiguous: ${found.length} ${noun}s have that name. Give an id: ${ids.join(", ")}`,
      );
    }
    if (found[0]) return found[0].id;
    const { FoxgateError } = await import("../../sdk/index.ts");
    // What was given is not repeated: it may be the key itself.
    throw new FoxgateError("not_found", `There is no such ${noun}. Give its id or its name, as the list shows them.`);
  };

export const nodeId = finder(
  "node",
  "node",
  (foxgate) => foxgate.admin.nodes.list(EVERY),
  ({ status }) => status === "revoked",
);
export const enrolmentId = finder("enrolment", "enrol", (foxgate) => foxgate.admin.enrolments.list(EVERY));
export const accountId = finder("account", "acct", (foxgate) => foxgate.admin.accounts.list(EVERY));
export const keyIdAmong = finder(
  "key",
  "key",
  (keys: Lister<Key>) => keys(EVERY),
  ({ revokedAt }) => revokedAt !== null,
);
export const keyId = (foxgate: Foxgate, given: string): Promise<string> =>
  keyIdAmong((query) => foxgate.keys.list(query), given);
