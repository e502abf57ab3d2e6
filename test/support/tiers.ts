/** The options of a test or suite that drives this engine, if it names one. Only Chromium is in the everyday tier. */
export const tierOf = (engine = "chromium") => ({ tags: engine === "chromium" ? [] : ["full/firefox"] });
