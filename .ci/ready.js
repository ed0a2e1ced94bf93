// Installs the dependencies if they are missing or out of date, then builds, so that a fresh clone needs one command.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const read = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {});
// Versions are compared because file times mislead: a checkout renews them and changes nothing.
const isInstalled = Object.entries(read("package-lock.json").packages).every(
  ([folder, { version, optional }]) => folder === "" || optional || read(`${folder}/package.json`).version === version,
);
try {
  // `npm ci` builds too, through the prepare script. Its output goes to standard error, away from any results.
  execSync(isInstalled ? "npm run --silent build" : "npm ci --include=dev --no-audit --no-fund", {
    stdio: ["ignore", 2, 2],
  });
} catch (error) {
  process.exitCode = error.status ?? 1;
}
