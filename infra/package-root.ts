import { findPackageJSON } from "node:module";
import { dirname } from "node:path";

/** The folder that holds package.json, workers/ and migrations/. */
export const PACKAGE_ROOT: string = dirname(findPackageJSON(import.meta.url) as string);
