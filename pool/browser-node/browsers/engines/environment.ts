const INHERITED = [
  "PATH",
  "LANG",
  "LC_ALL",
  "TZ",
  "LD_LIBRARY_PATH",
  "FONTCONFIG_PATH",
  "FONTCONFIG_FILE",
  "CHROME_DEVEL_SANDBOX",
  "SYSTEMROOT",
  "WINDIR",
];

/** All that a browser may see of the environment: no secret of the node, no proxy setting, and a home of its own. */
export function browserEnvironment(folder?: string): Record<string, string> {
  const environment: Record<string, string> = {};
  for (const name of INHERITED) {
    const value = process.env[name];
    if (value !== undefined) environment[name] = value;
  }
  return folder ? { ...environment, HOME: folder, TMPDIR: folder, TEMP: folder, TMP: folder } : environment;
}
