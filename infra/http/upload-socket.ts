import { Socket } from "node:net";

type Done = (error?: Error | null) => void;
type Chunk = { chunk: unknown; encoding: BufferEncoding };

/**
 * workerd hangs up on a body that the Worker has refused. An ordinary socket would then fail on its next write and
 * discard the refusal unread, so this one lets writes fail silently and learns of the close by reading.
 */
export class UploadSocket extends Socket {
  override _write(chunk: unknown, encoding: BufferEncoding, done: Done): void {
    super._write(chunk, encoding, () => done());
  }

  override _writev(chunks: Chunk[], done: Done): void {
    super._writev?.(chunks, () => done());
  }
}
