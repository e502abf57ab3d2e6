import { CAPTION_BYTES } from "../../../content/caption-tracks.ts";

export interface Connection {
  /** The context's egress proxy. */
  proxyServer: string;
  signal: AbortSignal;
}

/** Fetches a caption file through the egress proxy. */
export async function downloadCaptions(
  url: string,
  headers: Record<string, string>,
  { proxyServer, signal }: Connection,
): Promise<Uint8Array> {
  const { fetch, ProxyAgent } = await import("undici");
  const dispatcher = new ProxyAgent({ uri: proxyServer, proxyTunnel: false });
  try {
    const response = await fetch(url, { dispatcher, headers, signal });
    if (!response.ok || !response.body) throw new Error(`The captions answered ${response.status}`);
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of response.body) {
      size += chunk.length;
      if (size > CAPTION_BYTES) throw new Error("The captions are too large");
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } finally {
    await dispatcher.destroy();
  }
}
