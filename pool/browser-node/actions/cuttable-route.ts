import type { Socket } from "node:net";
import type { UpstreamProxy } from "../../../protocol/proxy.ts";
import { Route } from "../egress/route.ts";
import { authorityOf, type Target } from "../egress/rules.ts";

/** A route that can hang up on one host. Firefox has no other way to stop a download, and a session may last hours. */
export class CuttableRoute extends Route {
  readonly #authorities = new Map<Socket, string>();

  override async connect(target: Target): Promise<Socket> {
    return this.#note(await super.connect(target), target);
  }

  override async connectToProxy(proxy: UpstreamProxy, target: Target): Promise<Socket> {
    return this.#note(await super.connectToProxy(proxy, target), target);
  }

  cut(target: Target): void {
    for (const [socket, authority] of this.#authorities) {
      if (authority === authorityOf(target)) socket.destroy(new Error("The download is too large"));
    }
  }

  #note(socket: Socket, target: Target): Socket {
    this.#authorities.set(socket, authorityOf(target));
    return socket.once("close", () => this.#authorities.delete(socket));
  }
}
