// `npm start`: checks each weighing of the bundled chicks against a growth curve, and writes the report.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";

const FORMULA = "log(weight) ~ Time + I(Time^2) + Time:factor(Diet) + (Time + I(Time^2) | Chick)";
const { bin } = JSON.parse(readFileSync("package.json", "utf8"));
const report = resolve("output/report.html");

mkdirSync("output", { recursive: true });
const check = ["check", "config/examples/chicks.parquet", "--formula", FORMULA, "--unit", "row", "--name", "chicks"];
const outputs = ["--out", report, "--print", "table", ...process.argv.slice(2)];
const { status } = spawnSync(process.execPath, [bin.undue, ...check, ...outputs], { stdio: "inherit" });
if (status === 0) console.log(`\nOpen the report: ${report}`);
process.exitCode = status ?? 1;
