// How test/fixtures/released-1 was made:
//
//   node test/released/freeze.js BUILT_RELEASE NEW_FOLDER
//
// Those fixtures are never regenerated or edited. A later release gets a folder of its own.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { spawn } from "node:child_process";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { startRedis } from "../support/redis-server.js";
import { CASES } from "./cases.js";
import { resultOf } from "./command.js";
import { writeInputs } from "./data.js";
import { freezeFlags, freezeTypes } from "./surface.js";

if (process.argv.length !== 4) throw new Error("Give the folder of a built release, and a new folder to write.");
const [release, target] = process.argv.slice(2).map((path) => resolve(path));
if (existsSync(join(target, "results"))) throw new Error(`${target} is frozen already. Give a new folder.`);
const manifest = JSON.parse(readFileSync(join(release, "package.json"), "utf8"));
const command = join(release, manifest.bin.undue);

/** Twelve digits are well beyond what the tests compare. */
const shortened = (_, value) => (typeof value === "number" ? Number(value.toPrecision(12)) : value);

async function onQueue(folder, { input, options }) {
  const { url, stop } = await startRedis();
  const worker = spawn(process.execPath, [command, "worker", "--queue", url, "--threads", "1"], { stdio: "ignore" });
  try {
    return await resultOf(command, folder, "queue", { input, options: { ...options, queue: url } });
  } finally {
    worker.kill("SIGKILL");
    await stop();
  }
}

async function freezeResults() {
  const folder = mkdtempSync(join(tmpdir(), "freeze-"));
  mkdirSync(join(target, "results"), { recursive: true });
  try {
    writeInputs(folder);
    for (const { name, by, steps } of CASES) {
      const results = [];
      for (const step of steps)
        results.push(await (by === "queue" ? onQueue(folder, step) : resultOf(command, folder, by, step)));
      writeFileSync(join(target, `results/${name}.json`), `${JSON.stringify(results, shortened)}\n`);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}

await freezeResults();
await freezeFlags(command, target);
freezeTypes(release, target);
