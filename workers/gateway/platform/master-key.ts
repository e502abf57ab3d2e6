import { toBase64 } from "../../../protocol/encoding.ts";
import type { SealingKey } from "../../../protocol/sealing.ts";
import { createSigner, type Signer } from "../../../protocol/signing.ts";

/** Every secret is derived from a master key, under a purpose. Stored data depends on it, so no purpose is renamed. */
export class MasterKey {
  readonly text: string;
  #sign: Signer | undefined;

  constructor(text: string) {
    this.text = text;
  }

  async derive(purpose: string, subject: string): Promise<Uint8Array> {
    // The signer is kept, not its promise: one request cannot wait on another's.
    this.#sign ??= await createSigner(this.text);
    return this.#sign(`${purpose}\n${subject}`);
  }

  async sealingKey(ownerId: string): Promise<SealingKey> {
    return toBase64(await this.derive("sealing", ownerId));
  }
}
