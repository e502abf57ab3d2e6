import { UnreadableFileError } from "../../../protocol/cookie-files/text.ts";
import { readBytes } from "../http/body.ts";
import { ApiError } from "../http/errors.ts";

/** A file's bytes: the body itself, or the one file of a form, as `curl -F` and browsers send it. */
export async function readUpload(request: Request, limitBytes?: number): Promise<Uint8Array> {
  const bytes = await readBytes(request, limitBytes);
  const type = request.headers.get("content-type") ?? "";
  if (!/^multipart\/form-data;/i.test(type)) return bytes;
  const form = await new Response(bytes, { headers: { "content-type": type } }).formData().catch(() => undefined);
  const [file, another] = [...(form?.values() ?? [])].filter((value) => typeof value !== "string");
  if (another) throw new ApiError("invalid_request", "The form holds several files. Send one at a time.");
  return file ? new Uint8Array(await file.arrayBuffer()) : bytes;
}

/** Turns a reader's refusal of a file into the API's. */
export function readOrRefuse<Value>(what: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof UnreadableFileError)) throw error;
    throw new ApiError("invalid_request", `${what} cannot be read: ${error.message}.`);
  }
}
