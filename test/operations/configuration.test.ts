import { expect, test } from "vitest";
import { allWorkers } from "../../infra/workers/configs.ts";
import { readSource, settingsIn, settingsInSource } from "./settings.ts";

const rows = [...readSource("docs/configuration.md").matchAll(/^\|([^|]*FOXGATE_[^|]*)\|([^|]*)\|/gm)];

test("the manual has a row for every setting, and for no other", () => {
  expect(settingsIn(rows.map(([, names]) => names).join(" "))).toEqual(settingsInSource());
});

test("it gives the Workers' real defaults", () => {
  const defaults = allWorkers().flatMap(({ vars }) => Object.entries(vars).filter(([, value]) => value));
  const documented = (name) => rows.find(([, names]) => settingsIn(names).includes(name))?.[2].trim();
  expect(defaults.map(([name]) => [name, documented(name)])).toEqual(
    defaults.map(([name, value]) => [name, `\`${value}\``]),
  );
});
