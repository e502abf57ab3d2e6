import { statfs } from "node:fs/promises";
import type { Browser } from "playwright-core";
import type { Identity } from "../../../../protocol/browser-options.ts";
import { ChromiumWatch } from "../crashes/chromium-watch.ts";
import { withPackagedFonts } from "../fonts/fontconfig.ts";
import type { LaunchPlan } from "../playwright-internals/launch.ts";
import { emulateIdentity, majorVersion, type OperatingSystem } from "./emulation.ts";
import { browserEnvironment } from "./environment.ts";
import type { BrowserControls, ContextPlan, Engine, LaunchRequest } from "./types.ts";

export interface ChromiumBinary {
  executablePath: string;
  env?: Record<string, string>;
  /** A whole Chrome or Chromium, as opposed to a headless shell. */
  fullBrowser?: boolean;
  /** Where packaged fonts are unpacked. Without it, the browser has only the host's. */
  dataDir?: string;
}

const DISABLED_FEATURES = [
  // Chromium reads only the last --disable-features, so those that Playwright relies on are repeated.
  "AutoDeElevate",
  "AvoidUnnecessaryBeforeUnloadCheckSync",
  "BoundaryEventDispatchTracksNodeRemoval",
  "DestroyProfileOnBrowserClose",
  "DialMediaRouteProvider",
  "GlobalMediaControls",
  "HttpsUpgrades",
  "LensOverlay",
  "MediaRouter",
  "OptimizationHints",
  "PaintHolding",
  "RenderDocument",
  "ThirdPartyStoragePartitioning",
  "Translate",
  // A spare renderer belongs to one context, so nearly every one would be started for nothing.
  "SpareRendererForSitePerProcess",
  // It announces itself by multicast, which no proxy sees.
  "WebRtcHideLocalIpsWithMdns",
];

const BLINK_SETTINGS = [
  // Here too only the last flag is read, so Playwright's are repeated. They say that there is a mouse.
  "primaryHoverType=2",
  "availableHoverTypes=2",
  "primaryPointerType=4",
  "availablePointerTypes=4",
  // The middle button would paste what was last selected in any context.
  "selectionClipboardBufferAvailable=false",
];

const ARGUMENTS = [
  `--disable-features=${DISABLED_FEATURES.join(",")}`,
  `--blink-settings=${BLINK_SETTINGS.join(",")}`,
  // The headless shell isolates sites only when asked.
  "--site-per-process",
  "--disable-quic",
  // The headless shell reads the first of these, the full browser the second.
  "--force-webrtc-ip-handling-policy=disable_non_proxied_udp",
  "--webrtc-ip-handling-policy=disable_non_proxied_udp",
  // Only the egress proxy resolves names.
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost, EXCLUDE ::1",
  "--disable-domain-reliability",
  // Compositing in software costs less than on an emulated GPU. WebGL still works.
  "--disable-gpu-compositing",
];

/** Playwright adds this rule itself, but an environment variable can stop it. */
const PROXY_LOOPBACK_TOO = "<-loopback>";

const USER_AGENT_SYSTEMS: Record<OperatingSystem, string> = {
  windows: "Windows NT 10.0; Win64; x64",
  macos: "Macintosh; Intel Mac OS X 10_15_7",
  linux: "X11; Linux x86_64",
};

/** A full browser binds a socket under TMPDIR, and a socket's path has at most 104 bytes. */
const LONGEST_SOCKET_FOLDER = 55;

/** Containers often have 64 MB, which crashes pages. With enough, it is faster than files in the temp folder. */
async function hasAmpleSharedMemory(): Promise<boolean> {
  const space = await statfs("/dev/shm").catch(() => undefined);
  return space !== undefined && space.bavail * space.bsize >= 2 ** 30;
}

export const SANDBOX_REFUSED: RegExp =
  /sandboxing failed|No usable sandbox|SUID sandbox|Failed to move to new namespace/i;

function explainLaunchFailure(output: string): string | undefined {
  if (!SANDBOX_REFUSED.test(output)) return;
  return (
    "Chromium's sandbox cannot start here. Allow unprivileged user namespaces, " +
    "or set FOXGATE_BROWSER_SANDBOX=off to run without it."
  );
}

/** `locate` runs before each launch, so that a packed browser is unpacked only if it is used. */
export function chromiumEngine(version: string | null, locate: () => Promise<ChromiumBinary>): Engine {
  return {
    offer: { name: "chromium", version, capabilities: ["pdf", "trace", "screencast"] },
    identityScope: "context",
    createsPagesSerially: false,
    proxyBypass: PROXY_LOOPBACK_TOO,
    explainLaunchFailure,

    async planLaunch({ folder, blackhole, sandbox }: LaunchRequest): Promise<LaunchPlan> {
      const binary = await locate();
      const bare = { ...browserEnvironment(folder), ...binary.env };
      const env = binary.dataDir ? await withPackagedFonts(bare, binary.dataDir) : bare;
      if (binary.fullBrowser && Buffer.byteLength(folder) > LONGEST_SOCKET_FOLDER) delete env.TMPDIR;
      return {
        browserType: (await import("playwright-core")).chromium,
        dataDir: binary.dataDir,
        options: {
          executablePath: binary.executablePath,
          env,
          args: ARGUMENTS,
          ignoreDefaultArgs: (await hasAmpleSharedMemory()) ? ["--disable-dev-shm-usage"] : [],
          chromiumSandbox: sandbox,
          proxy: { server: blackhole.origin, bypass: PROXY_LOOPBACK_TOO },
        },
      };
    },

    async attach(browser: Browser, leader: number): Promise<BrowserControls> {
      const crashWatch = new ChromiumWatch(browser);
      await crashWatch.start(leader);
      return { ping: () => crashWatch.refresh(), mainWorldPrefix: "", crashWatch };
    },

    planContext(identity: Identity, browserVersion: string): ContextPlan {
      const product = `Chrome/${majorVersion(browserVersion)}.0.0.0`;
      const { options, initScript } = emulateIdentity(
        identity,
        (os) =>
          `Mozilla/5.0 (${USER_AGENT_SYSTEMS[os]}) AppleWebKit/537.36 (KHTML, like Gecko) ${product} Safari/537.36`,
      );
      const mobile = identity.viewport?.mobile;
      return { options: { ...options, isMobile: mobile, hasTouch: mobile }, initScript };
    },
  };
}
