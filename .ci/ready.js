// Installs the dependencies if they are missing or out of date, then builds, so that a fresh clone needs one command.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const isInstalled =
  changed("node_modules/typescript") > 0 && changed("node_modules/.package-lock.json") >= changed("package-lock.json");
// `npm ci` builds too, through the prepare script. Its output goes to standard error, away from any results.
execSync(isInstalled ? "npm run --silent build" : "npm ci --include=dev --no-audit --no-fund", {
  stdio: ["ignore", 2, 2],
});
