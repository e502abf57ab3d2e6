// Run under a heap limit. It reads files that are within their size limit and wrong throughout, and prints each verdict.
import { strToU8, zipSync } from "fflate";
import { readCookieFile } from "../../protocol/cookie-files/index.ts";
import { readArchive } from "../../workers/gateway/services/profiles/archive.ts";

const ones = (count: number) => `[${"1,".repeat(count - 1)}1]`;
const manifest = (files: string) =>
  strToU8(`{"format":"foxgate-profile","version":1,"profile":{"name":"a"},"files":${files}}`);
const storage = `{"cookies":[],"origins":[{"origin":"https://site.example","localStorage":${ones(1e6)}}]}`;

console.log(readCookieFile(strToU8(storage), 0).skipped[0].reason);
for (const files of [
  { "profile.json": manifest(ones(130_000)) },
  { "profile.json": manifest("[]"), "state.json": strToU8(storage) },
  { "profile.json": manifest("[]"), "state.json": strToU8(`{"cookies":${ones(1e6)},"origins":[]}`) },
]) {
  try {
    readArchive(zipSync(files), true);
  } catch (error) {
    console.log(error.message);
  }
}
