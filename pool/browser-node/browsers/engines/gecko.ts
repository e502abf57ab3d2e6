import type { Browser } from "playwright-core";

export type Preferences = Record<string, string | number | boolean>;

/** For every Firefox: all traffic takes a context's proxy, and whatever does not ends at `blackhole`. */
export function geckoPreferences(blackhole: URL): Preferences {
  return {
    "network.proxy.type": 1,
    "network.proxy.http": blackhole.hostname,
    "network.proxy.http_port": Number(blackhole.port),
    "network.proxy.ssl": blackhole.hostname,
    "network.proxy.ssl_port": Number(blackhole.port),
    "network.proxy.no_proxies_on": "",
    "network.proxy.allow_hijacking_localhost": true,
    "network.proxy.allow_bypass": false,
    "network.proxy.failover_direct": false,
    // Without this, proxying loopback stops it from being a secure context.
    "network.proxy.testing_localhost_is_secure_when_hijacked": true,
    "network.dns.disablePrefetch": true,
    "network.dns.native_https_query": false,
    "network.trr.mode": 5,
    "network.http.speculative-parallel-limit": 0,
    "network.http.http3.enable": false,
    "network.webtransport.enabled": false,
    "network.captive-portal-service.enabled": false,
    "network.connectivity-service.enabled": false,
    "media.peerconnection.enabled": false,
    // All contexts share the clipboard, so neither the middle button nor a script may read it.
    "middlemouse.paste": false,
    "middlemouse.contentLoadURL": false,
    "clipboard.autocopy": false,
    "dom.events.testing.asyncClipboard": false,
    "dom.execCommand.paste.enabled": false,
    // A page that comes back from the back-forward cache sends no events, so going back would never end.
    "browser.sessionhistory.max_total_viewers": 0,
    // The prompt would always be accepted, and it holds a navigation back until after the click has returned.
    "dom.disable_beforeunload": true,
    // Without this, a click stops at the edge of a frame from another site.
    "remote.events.async.mouse.enabled": true,
    // The viewer would drop the answer and ask for the file again in pieces, which leaves no copy to read.
    "pdfjs.disableRange": true,
    // A content process that is stuck in a script is killed this long after its last page closes.
    "dom.ipc.tabs.shutdownTimeoutSecs": 2,
  };
}

/** Firefox has no call for asking whether it is alive, but its main process holds the cookies. */
export async function geckoPing(browser: Browser): Promise<() => Promise<unknown>> {
  const pageless = await browser.newContext({ viewport: null });
  return () => pageless.cookies();
}
