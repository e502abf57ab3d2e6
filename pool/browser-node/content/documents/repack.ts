import { zipSync } from "fflate";

/** The libraries take only whole files, and would unpack one without any bound. They get the parts that were checked. */
export function repack(parts: Map<string, Buffer>): Buffer {
  const { buffer, byteOffset, length } = zipSync(Object.fromEntries(parts), { level: 0 });
  return Buffer.from(buffer, byteOffset, length);
}
