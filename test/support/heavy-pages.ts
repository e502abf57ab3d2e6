import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Route } from "./site.ts";

const MIB = 2 ** 20;

/** Scripts that take `n` MiB of something, or `n` tabs. Each may await, and keeps what it makes in `kept`. */
const SCRIPTS = {
  buffers: "for (let i = 0; i < n; i += 10) kept.push(new Uint8Array(10 * MIB).fill(1))",
  /** Never yields, so the page answers nothing. */
  stuck: "for (let i = 0; i < n; i += 10) kept.push(new Uint8Array(10 * MIB).fill(1)); for (;;);",
  heap: "for (let i = 0; i < n; i++) kept.push(new Array(MIB / 8).fill(i + 0.5))",
  dom: `const box = document.createElement("div"); kept.push(box);
    for (let i = 0; i < n; i++) box.insertAdjacentHTML("beforeend", "<p>" + i + "x".repeat(MIB))`,
  canvases: `for (let i = 0; i < n; i += 16) {
      const pen = Object.assign(document.createElement("canvas"), { width: 2048, height: 2048 }).getContext("2d");
      pen.fillRect(0, 0, 2048, 2048); pen.getImageData(0, 0, 1, 1); kept.push(pen);
    }`,
  blobs: `const bytes = noise(); for (let i = 0; i < n; i++) { kept.push(new Blob([bytes])); await kept[i].slice(0, 1).text() }`,
  blobUrls: `const bytes = noise();
    for (let i = 0; i < n; i++) await fetch(URL.createObjectURL(new Blob([bytes])), { headers: { range: "bytes=0-0" } })`,
  worker: `kept.push(new Worker("/worker.js?n=" + n)); await forever`,
  sharedWorker: `kept.push(new SharedWorker("/worker.js?n=" + n)); await forever`,
  serviceWorker: `await navigator.serviceWorker.register("/worker.js?n=" + n); await forever`,
  /** Half here, and half in a frame of another site. Needs `localhost` to be allowed. */
  frames: `kept.push(new Uint8Array(n / 2 * MIB).fill(1));
    const src = "//localhost:" + location.port + "/buffers?n=" + n / 2;
    document.body.append(Object.assign(document.createElement("iframe"), { src })); await forever`,
  spread: `for (let i = 0; i < 4; i++) open("/buffers?n=" + n / 4, "", "noopener"); await forever`,

  download: `save("/file?n=" + n); await forever`,
  downloads: `for (let i = 0; i < n; i += 4) { save("/file?n=4&i=" + i); await pause(120) } await forever`,
  blobDownloads: `const url = URL.createObjectURL(new Blob(Array(4).fill(noise())));
    for (let i = 0; i < n; i += 4) { save(url); await pause(120) } await forever`,
  popupDownload: `open("/file?n=" + n, "", "noopener"); await forever`,
  indexedDb: `const opening = indexedDB.open("heavy"); opening.onupgradeneeded = () => opening.result.createObjectStore("s");
    await new Promise((done) => (opening.onsuccess = done));
    for (let i = 0; i < n; i++) await new Promise((done) => {
      opening.result.transaction("s", "readwrite").objectStore("s").put(noise(), i).onsuccess = done;
    })`,
  cacheStorage: `const cache = await caches.open("heavy"); for (let i = 0; i < n; i++) await cache.put("/" + i, new Response(noise()))`,
  opfs: `const folder = await navigator.storage.getDirectory();
    for (let i = 0; i < n; i++) {
      const file = await (await folder.getFileHandle("f" + i, { create: true })).createWritable();
      await file.write(noise()); await file.close();
    }`,

  popups: `for (let i = 0; i < n; i++) open("/light")`,
  noopenerPopups: `for (let i = 0; i < n; i++) open("/silent", "", "noopener"); await forever`,
  popupChain: `if (n > 0) open("/popupChain?n=" + (n - 1)); await forever`,

  logs: `for (let i = 0; i < n; i++) console.log(i + "x".repeat(MIB))`,
  oneLog: `console.log('"x'.repeat(n * MIB / 2))`,
  smallLogs: `for (let i = 0; i < n * 1024; i++) { console.log(i + "x".repeat(1024)); if (i % 256 === 0) await pause(0) }`,
  errors: `for (let i = 0; i < n * 16; i++) { reportError(new Error(i + "x".repeat(MIB / 16))); await pause(0) }`,
  posts: `const body = "x".repeat(MIB); for (let i = 0; i < n; i++) await fetch("data:,", { method: "POST", body })`,
  dialogs: `for (let i = 0; i < n; i++) alert("x".repeat(MIB))`,
};

export type HeavyKind = keyof typeof SCRIPTS;

const TOOLS = `const MIB = ${MIB}, kept = (self.kept = []), query = new URLSearchParams(location.search), n = Number(query.get("n"));
  const pause = (ms) => new Promise((done) => setTimeout(done, ms)), forever = new Promise(() => {});
  const save = (href) => Object.assign(document.createElement("a"), { href, download: "file.bin" }).click();
  const noise = () => {
    const bytes = new Uint8Array(MIB);
    for (let at = 0; at < MIB; at += 65536) crypto.getRandomValues(bytes.subarray(at, at + 65536));
    return bytes;
  };`;

const page = (script: string): string => `<!doctype html><title>Heavy</title><p>A heavy page.</p><script>${TOOLS}
  (async () => {
    if (query.has("afterMs")) await pause(Number(query.get("afterMs")));
    ${script};
    document.body.append(Object.assign(document.createElement("p"), { id: "done", textContent: "Done" }));
  })()</script>`;

function* megabytes(count: number) {
  const chunk = Buffer.alloc(MIB, 1);
  for (let sent = 0; sent < count; sent++) yield chunk;
}

/** For `startSite`. `/light` is a small page. */
export const heavyRoutes: Record<string, Route> = {
  ...Object.fromEntries(Object.entries(SCRIPTS).map(([kind, script]) => [`/${kind}`, page(script)])),
  "/light": "<!doctype html><title>Light</title><p>A light page.",
  "/silent": () => undefined,
  "/worker.js": { headers: { "content-type": "text/javascript" }, body: `${TOOLS} ${SCRIPTS.buffers}` },
  "/file": async (request, response) => {
    const count = Number(new URL(request.url ?? "", "http://site").searchParams.get("n"));
    response.writeHead(200, { "content-type": "application/octet-stream", "content-disposition": "attachment" });
    await pipeline(Readable.from(megabytes(count)), response);
  },
};

/** A task that waits for its page to have taken it all. Pages that cannot tell, such as `download`, run until they are ended. */
export const heavyTask = (siteUrl: string, kind: HeavyKind, amount: number) => ({
  url: `${siteUrl}/${kind}?n=${amount}`,
  waitFor: { selectors: ["#done"] },
});

/** Each passes a default limit. */
export const HEAVY_CASES = { buffers: 2300, download: 600, popups: 30, logs: 400 } as const;
