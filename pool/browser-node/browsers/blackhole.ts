import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";

export interface Blackhole {
  url: URL;
  close(): void;
}

/** A proxy that hangs up on everyone. It holds its port, because a real proxy could take a merely unused one. */
export async function openBlackhole(): Promise<Blackhole> {
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}`), close: () => server.close() };
}
