import { findPackageJSON } from "node:module";
import { dirname, join } from "node:path";

/** The folder that holds package.json, workers/ and migrations/. */
export const PACKAGE_ROOT: string = dirname(findPackageJSON(import.meta.url) as string);

/** What `npm run prepare` builds, and an installed package runs. */
export const DIST_FOLDER: string = join(PACKAGE_ROOT, "dist");
