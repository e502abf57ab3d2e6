import { checkAddress, literalAddresses } from "../../protocol/address-policy.ts";
import type { StackConfig } from "./config.ts";

/** A warning if strangers can send tasks, and those tasks may reach the runtime's own loopback socket. */
export function exposureWarning(config: StackConfig, runtimePort: number): string | null {
  const isLoopback = literalAddresses(config.host)?.every((address) => /^(127\.|::1$)/.test(address));
  if (isLoopback && config.trustedProxies.length === 0) return null;
  const reachable = ["127.0.0.1", "localhost"].some(
    (host) => checkAddress({ host, port: runtimePort, address: "127.0.0.1" }, config.allowPrivate) === null,
  );
  if (!reachable) return null;
  return "FOXGATE_ALLOW_PRIVATE opens every loopback port to tasks, Foxgate's internal ones too. List host:port pairs instead.";
}
