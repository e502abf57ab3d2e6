import { spawnSync } from "node:child_process";
import { globSync } from "node:fs";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { DRAIN_MS } from "../../infra/local/supervised.ts";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { poolSchema } from "../../protocol/nodes.ts";
import { foxgate } from "./run.ts";
import { readSource, settingsIn, settingsInSource } from "./settings.ts";

const files = globSync("infra/{docker,kubernetes,systemd}/*", { cwd: PACKAGE_ROOT });
const units = files.filter((file) => file.endsWith(".service"));
const tool = (name, ...args) => spawnSync(name, args, { cwd: PACKAGE_ROOT, encoding: "utf8" });

function yaml(file) {
  const documents = parseAllDocuments(readSource(`infra/${file}`));
  expect(documents.flatMap(({ errors, warnings }) => [...errors, ...warnings])).toEqual([]);
  return documents.map((document) => document.toJS());
}

const pod = () => yaml("kubernetes/nodes.yaml")[0].spec.template.spec;
const composeNode = () => yaml("docker/compose.nodes.yaml")[0].services.node;

test("every setting that they name exists", () => {
  const named = settingsIn(files.map(readSource).join("\n"));
  expect(named).toContain("FOXGATE_URL");
  expect(settingsInSource()).toEqual(expect.arrayContaining(named));
});

test("every command and flag that they run exists", async () => {
  const dockerfile = readSource("infra/docker/Dockerfile");
  const commands = [
    composeNode().command,
    yaml("docker/compose.yaml")[0].services.gateway.command,
    pod().containers[0].args,
    JSON.parse(/^CMD (.+)/m.exec(dockerfile)[1]),
    /&& foxgate (.+)/.exec(dockerfile)[1].match(/(?<![\w/])(--[\w-]+|[a-z]+)/g),
    ...units.map((unit) => /^ExecStart=.* foxgate (.+)/m.exec(readSource(unit))[1].split(" ")),
  ];
  for (const args of commands) {
    const flags = args.filter((arg) => arg.startsWith("--"));
    const words = args.slice(0, flags.length > 0 ? args.indexOf(flags[0]) : undefined);
    const { stdout } = await foxgate([...words, "--help"]);
    expect(stdout).toContain(`Usage: foxgate ${words.join(" ")} `);
    for (const flag of flags) expect(stdout).toContain(`  ${flag} `);
  }
});

test("nodes get an enrolment token, and never the admin token or the scaler's secret", () => {
  const [{ services }] = yaml("docker/compose.yaml");
  const [scalerSecret] = yaml("kubernetes/scaling.yaml")[0].spec.secretTargetRef;
  for (const node of [[composeNode(), services.node], pod(), readSource("infra/systemd/foxgate-node.service")]) {
    expect(JSON.stringify(node)).toContain("FOXGATE_ENROL_TOKEN");
    expect(JSON.stringify(node)).not.toMatch(new RegExp(`FOXGATE_ADMIN_TOKEN|"${scalerSecret.name}"`));
  }
});

test("each waits for a whole drain before it kills", () => {
  const seconds = [
    Number.parseInt(composeNode().stop_grace_period, 10),
    pod().terminationGracePeriodSeconds,
    ...units.map((unit) => Number(/TimeoutStopSec=(\d+)/.exec(readSource(unit))[1])),
  ];
  expect(Math.min(...seconds) * 1000).toBeGreaterThan(DRAIN_MS);
});

test("the probes use the image's port, and the scaler reads fields that a pool has", () => {
  expect(readSource("infra/docker/Dockerfile")).toContain(
    `FOXGATE_NODE_PORT=${pod().containers[0].ports[0].containerPort}\n`,
  );
  const fields = yaml("kubernetes/scaling.yaml")[1].spec.triggers.map(({ metadata }) =>
    metadata.valueLocation.split(".").at(-1),
  );
  expect(fields).toContain("queued");
  expect(Object.keys(poolSchema.shape)).toEqual(expect.arrayContaining(fields));
});

test.runIf(tool("kubectl", "version", "--client").status === 0)("kustomize points the scaler at the gateway", () => {
  const { stdout, stderr } = tool("kubectl", "kustomize", "infra/kubernetes");
  expect(stdout, stderr).toContain("url: https://gateway.example.com/v1/admin/pools");
  expect(stdout).not.toMatch(/GATEWAY\/|"POOL"/);
});

test.runIf(tool("systemd-analyze", "--version").status === 0)("systemd accepts the units", () => {
  const { status, stderr } = tool("systemd-analyze", "verify", ...units);
  expect([status, stderr.split("\n").filter((line) => line.includes("foxgate"))]).toEqual([0, []]);
});
