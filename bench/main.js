// Runs the scenarios named on the command line, or all. Each is a file of scenarios/ that exports `title` and `run`,
// which returns the rows of its table, and throws if a result is wrong.
import { readdirSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { describeR } from "./r.js";
import { markdownTable } from "./table.js";

const known = readdirSync(new URL("scenarios", import.meta.url))
  .filter((file) => file.endsWith(".js"))
  .map((file) => file.slice(0, -".js".length));
const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no scenario "${unknown}". Choose from: ${known.join(", ")}.`);
  process.exit(2);
}

const hardware = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GB`;
console.log(`${hardware}; ${process.platform} ${process.arch}; Node ${process.versions.node}; ${describeR()}`);
for (const name of wanted.length > 0 ? wanted : known) {
  const { title, run } = await import(`./scenarios/${name}.js`);
  console.log(`\n${name}: ${title}\n`);
  console.log(markdownTable(await run()));
}
