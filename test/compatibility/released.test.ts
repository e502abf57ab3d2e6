// The promise: a program written against a release keeps working. docs/testing.md says what to do when this fails.
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { startWorker } from "../support/worker.ts";
import { mcpBreaks, openApiBreaks } from "./api-breaks.ts";
import { cliBreaks } from "./cli-breaks.ts";
import { type CliSurface, describeCli } from "./cli-surface.ts";
import { RELEASES, RELEASES_FOLDER, readReleased, sdkEntryIn } from "./releases.ts";
import { sdkBreaks } from "./sdk-breaks.ts";
import { servedDocuments } from "./served-documents.ts";

let served: Awaited<ReturnType<typeof servedDocuments>>;
let commands: CliSurface;

beforeAll(async () => {
  const gateway = await startWorker("gateway");
  served = await servedDocuments(gateway).finally(gateway.stop);
  commands = await describeCli();
});

describe.each(RELEASES)("nothing that %s offered is removed or narrowed", (release) => {
  test("in the REST API", () => {
    expect(openApiBreaks(readReleased(release, "openapi.json"), served.openApi)).toEqual([]);
  });

  test("in the MCP tools", () => {
    expect(mcpBreaks(readReleased(release, "mcp-tools.json"), served.mcpTools)).toEqual([]);
  });

  test("in the CLI", () => {
    expect(cliBreaks(readReleased(release, "cli.json"), commands)).toEqual([]);
  });

  test("in the SDK", () => {
    const released = sdkEntryIn(join(RELEASES_FOLDER, release, "declarations"));
    expect(sdkBreaks(released, join(PACKAGE_ROOT, "sdk/index.ts"))).toEqual([]);
  });
});
