import { existsSync } from "node:fs";
import type { Command } from "commander";
import type { StatePart } from "../../../protocol/profiles.ts";
import type { ProfileChanges } from "../../../sdk/index.ts";
import { commaList, customerCommand, decimal, repeated, wholeNumber } from "../define.ts";
import { CommandError, EXIT } from "../exit.ts";
import { readInput, writePrivately } from "../files.ts";
import { EVERY, listed, shown } from "../outcomes.ts";
import { count, details, safeJson, safeLine } from "../terminal.ts";

type ProfileFlags = Omit<ProfileChanges, "proxies" | "viewport"> & {
  proxy?: string[];
  viewport?: string;
  deviceScaleFactor?: number;
  mobile?: boolean;
};

const profileOptions = (command: Command): Command =>
  command
    .option("--tags <list>", "comma-separated", commaList)
    .option("--notes <text>", "anything you want to remember")
    .option("--os <name>", "windows, macos or linux")
    .option("--locale <tag>", "such as de-DE")
    .option("--timezone <zone>", "such as Europe/Berlin")
    .option("--viewport <size>", "such as 1280x720")
    .option("--device-scale-factor <number>", "with --viewport; such as 2", decimal)
    .option("--mobile", "with --viewport; lay pages out as a phone does")
    .option("--color-scheme <scheme>", "light, dark or no-preference")
    .option("--proxy <proxy>", "such as http://user:pass@host:port; repeat for more", repeated)
    .option("--rotation <kind>", "how a proxy is picked: round_robin or random");

function changesFrom({
  name,
  tags,
  notes,
  os,
  locale,
  timezone,
  viewport,
  deviceScaleFactor,
  mobile,
  colorScheme,
  proxy,
  rotation,
}: ProfileFlags): ProfileChanges {
  const size = viewport ? /^(\d+)[x×,](\d+)$/i.exec(viewport) : undefined;
  if (size === null) throw new CommandError("--viewport must be a width and a height, such as 1280x720.");
  if (!size && (deviceScaleFactor !== undefined || mobile)) {
    throw new CommandError("--device-scale-factor and --mobile are parts of the viewport. Give --viewport too.");
  }
  const optional = {
    colorScheme,
    os,
    locale,
    timezone,
    viewport: size ? { width: Number(size[1]), height: Number(size[2]), deviceScaleFactor, mobile } : viewport,
  };
  // An empty flag clears its field.
  const cleared = Object.entries(optional).map(([field, value]) => [field, value === "" ? null : value]);
  return { name, tags, notes, rotation, proxies: proxy?.filter(Boolean), ...Object.fromEntries(cleared) };
}

export function registerProfileCommands(program: Command): void {
  const profiles = program.command("profiles").description("keep browser identities, with their cookies and proxies");
  customerCommand<{ search?: string; tag?: string }>(profiles, {
    usage: "list",
    summary: "list profiles",
    options: (command) =>
      command.option("--search <words>", "in names, tags and notes").option("--tag <tag>", "only those with this tag"),
    run: async ({ foxgate, flags: { search, tag } }) =>
      listed(
        await Array.fromAsync(foxgate.profiles.list({ ...EVERY, search, tag })),
        {
          id: "id",
          name: "name",
          tags: "tags",
          locale: "locale",
          proxies: (profile) => profile.proxies.length,
          saved: "stateSavedAt",
          "held by": "heldBy",
        },
        "No profiles.",
      ),
  });
  customerCommand<ProfileFlags>(profiles, {
    usage: "create <name>",
    summary: "create a profile",
    options: profileOptions,
    examples: ["foxgate profiles create berlin --locale de-DE --timezone Europe/Berlin"],
    run: async ({ foxgate, args: [name], flags }) =>
      shown(await foxgate.profiles.create({ ...changesFrom(flags), name })),
  });
  customerCommand(profiles, {
    usage: "show <profile>",
    summary: "show a profile, by name or id, and what its state holds",
    async run({ foxgate, args: [id] }) {
      const [profile, state] = await Promise.all([foxgate.profiles.get(id), foxgate.profiles.summary(id)]);
      const cookies = state.domains.map(({ domain, cookies }) => `${domain} (${cookies})`);
      const storage = state.origins.map(({ origin }) => origin);
      return { data: { ...profile, state }, text: details({ ...profile, cookies, storage }) };
    },
  });
  customerCommand<ProfileFlags>(profiles, {
    usage: "update <profile>",
    summary: "change the given fields; an empty value clears one",
    options: (command) => profileOptions(command.option("--name <name>", "a new name")),
    examples: ['foxgate profiles update berlin --tags shop,eu --proxy ""'],
    run: async ({ foxgate, args: [id], flags }) => shown(await foxgate.profiles.update(id, changesFrom(flags))),
  });
  customerCommand(profiles, {
    usage: "delete <profile>",
    summary: "delete a profile and its state",
    async run({ foxgate, args: [id] }) {
      const data = await foxgate.profiles.delete(id);
      return { data, text: `Deleted ${data.id}` };
    },
  });
  customerCommand<{ domain?: string }>(profiles, {
    usage: "import-cookies <profile> <file>",
    summary: "add cookies from a cookies.txt, a JSON export or a Cookie header (- for standard input)",
    options: (command) =>
      command.option("--domain <host>", "for cookies that name none; a leading dot includes subdomains"),
    examples: [
      "foxgate profiles import-cookies berlin cookies.txt",
      'foxgate profiles import-cookies berlin "sid=abc; lang=en" --domain example.com',
    ],
    async run({ foxgate, args: [id, file], flags: { domain } }) {
      const isHeader = /^(cookie: ?)?[^\s/\\=]+=/i.test(file) && !existsSync(file);
      const data = await foxgate.profiles.importCookies(id, isHeader ? file : await readInput(file), { domain });
      const skipped = data.skipped.map(({ line, reason }) => `Skipped line ${line}: ${safeLine(reason)}`);
      const text = [`Imported ${count(data.imported, "cookie")}.`, ...skipped].join("\n");
      return { data, text, exitCode: data.imported === 0 ? EXIT.failed : undefined };
    },
  });
  customerCommand(profiles, {
    usage: "state <profile>",
    summary: "print cookies and storage, in Playwright's format",
    async run({ foxgate, args: [id] }) {
      const data = await foxgate.profiles.state(id);
      return { data, text: safeJson(data) };
    },
  });
  customerCommand<{ parts?: StatePart[] }>(profiles, {
    usage: "clear <profile>",
    summary: "erase cookies and storage",
    options: (command) => command.option("--parts <list>", "only cookies, localStorage or indexedDB", commaList),
    async run({ foxgate, args: [id], flags: { parts } }) {
      const data = await foxgate.profiles.clearState(id, { parts });
      return {
        data,
        text: `Left: ${count(data.cookies, "cookie")}, storage of ${count(data.origins.length, "site")}.`,
      };
    },
  });
  customerCommand<{ state: boolean }>(profiles, {
    usage: "export <profile> <file>",
    summary: "save a profile as a ZIP, which only you can read",
    options: (command) => command.option("--no-state", "leave out cookies and storage"),
    examples: ["foxgate profiles export berlin berlin.zip"],
    async run({ foxgate, args: [id, path], flags: { state } }) {
      const archive = await foxgate.profiles.export(id, { state });
      await writePrivately(path, archive);
      return { data: { path, bytes: archive.length }, text: `Saved ${path}` };
    },
  });
  customerCommand<{ name?: string; state: boolean }>(profiles, {
    usage: "import <file>",
    summary: "create a profile from an exported ZIP",
    options: (command) =>
      command.option("--name <name>", "default: the archive's").option("--no-state", "leave out cookies and storage"),
    run: async ({ foxgate, args: [file], flags: { name, state } }) =>
      shown(await foxgate.profiles.import(await readInput(file), { name, state })),
  });
  customerCommand<{ index?: number; adopt?: boolean }>(profiles, {
    usage: "check-proxy <profile>",
    summary: "test one of a profile's proxies from a node",
    options: (command) =>
      command
        .option("--index <number>", "which proxy, from 0", wholeNumber)
        .option("--adopt", "take the time zone, locale and position of its exit"),
    async run({ foxgate, args: [id], flags: { index, adopt } }) {
      const data = await foxgate.profiles.checkProxy(id, { index, adopt });
      const text = details({ ...data, profile: data.profile.name, error: data.error?.message });
      return { data, text, exitCode: data.ok ? undefined : EXIT.failed };
    },
  });
}
