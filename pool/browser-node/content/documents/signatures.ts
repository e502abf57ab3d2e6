// biome-ignore-all lint/suspicious/noControlCharactersInRegex: these patterns match bytes

/** How far into a file its signature is looked for. */
export const SNIFFED_BYTES = 2048;

/** Matched against a file's start, read as Latin-1. */
const SIGNATURES = {
  // Readers forgive what a server printed before the header. What follows it tells a file from a text about one.
  pdf: /^%PDF-\d\.\d[ \t]*[\r\n%]|^.{0,1024}%PDF-\d\.\d\s*%[\x80-\xff]{4}|^\s*%PDF-\d\.\d.{0,200}\d \d+ obj/s,
  zip: /^PK(\x03\x04|\x05\x06)/,
  compound: /^\xd0\xcf\x11\xe0/,
  image: /^(\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|II\*\0|MM\0\*|\0...ftyp(avif|heic))/s,
  archive: /^(\x1f\x8b\x08|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\(\xb5\/\xfd)/,
};
export type Signature = keyof typeof SIGNATURES;

export function signatureOf(body: Buffer): Signature | undefined {
  const start = body.toString("latin1", 0, SNIFFED_BYTES);
  return (Object.keys(SIGNATURES) as Signature[]).find((name) => SIGNATURES[name].test(start));
}

/** Text has none of these but by accident, while a tenth of random bytes are among them. */
export const countControls = (start: string): number => start.match(/[\0-\x08\x0e-\x19\x1c-\x1f]/g)?.length ?? 0;
