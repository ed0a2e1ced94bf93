// `npm start`: audits the bundled populations, in which one fault has been planted, and writes the report.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";

const { bin } = JSON.parse(readFileSync("package.json", "utf8"));
const report = resolve("output/report.html");

mkdirSync("output", { recursive: true });
console.log(
  "These are real populations from Gapminder, with one fault planted: Norway is in thousands from 1990 on.\n",
);
const audit = ["audit", "config/examples/population.csv", "--response", "population", "--name", "population"];
const outputs = ["--out", report, "--print", "table", ...process.argv.slice(2)];
const { status } = spawnSync(process.execPath, [bin.undue, ...audit, ...outputs], { stdio: "inherit" });
if (status === 0) console.log(`\nOpen the report: ${report}`);
process.exitCode = status ?? 1;
