import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { hasRedis, startRedis } from "../../test/support/redis-server.js";
import { covariates, oneMillion, tenMillion, tenMillionByDate } from "../data.js";
import { COMMAND, PROBE } from "../measure.js";

export const title = "a random intercept on a queue, 10 coefficients, 10 rows a cluster; each worker has one thread";

const FORMULA = `y ~ ${covariates(9).join(" + ")} + (1 | g)`;

/** Starts the command. `ended` gives its processor time and peak memory. */
function start(args) {
  const child = spawn(process.execPath, ["--import", PROBE, COMMAND, ...args], {
    stdio: ["ignore", "ignore", "pipe", "pipe"],
  });
  let [errors, usage] = ["", ""];
  child.stderr.on("data", (text) => (errors += text));
  child.stdio[3].on("data", (text) => (usage += text));
  const ended = once(child, "close").then(([code]) => {
    if (code !== 0) throw new Error(`undue ${args[0]} failed:\n${errors}`);
    return JSON.parse(usage);
  });
  return { child, ended };
}

function bytesIn(folder) {
  try {
    const sizeOf = (name) => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0;
    return readdirSync(folder, { recursive: true }).reduce((sum, name) => sum + sizeOf(name), 0);
  } catch {
    return 0; // The run has just removed its folder.
  }
}

async function measure(file, rows, workerCount) {
  const { url, stop } = await startRedis();
  const folder = mkdtempSync(join(tmpdir(), "bench-"));
  const workers = Array.from({ length: workerCount }, () => start(["worker", "--queue", url, "--threads", "1"]));
  let stored = 0;
  const sampling = setInterval(() => (stored = Math.max(stored, bytesIn(folder))), 200);
  try {
    await Promise.all(workers.map(({ child }) => once(child.stderr, "data")));
    const outputs = ["--out", join(folder, "flags.ndjson"), "--summary", join(folder, "summary.json")];
    const began = performance.now();
    const check = await start(["check", file, "--formula", FORMULA, "--queue", url, "--shared", folder, ...outputs])
      .ended;
    const seconds = (performance.now() - began) / 1000;
    const summary = JSON.parse(readFileSync(join(folder, "summary.json"), "utf8"));
    if (summary.rows !== rows) throw new Error(`${summary.rows} rows were used, not ${rows}`);
    for (const { child } of workers) child.kill();
    const usages = await Promise.all(workers.map(({ ended }) => ended));
    const redis = new Redis(url);
    const sent = Number(/total_net_input_bytes:(\d+)/.exec(await redis.info("stats"))[1]);
    redis.disconnect();
    const megabytes = (bytes, digits = 0) => `${(bytes / 1e6).toFixed(digits)} MB`;
    const workersTime = usages.reduce((sum, { processor }) => sum + processor, 0);
    const row = {
      Workers: workerCount,
      Time: `${seconds.toFixed(1)} s`,
      "Workers' CPU": `${workersTime.toFixed(1)} s`,
      "Check's CPU": `${check.processor.toFixed(2)} s`,
      "Check's memory": megabytes(check.peakBytes),
      Storage: megabytes(stored),
      "To Redis": megabytes(sent, 1),
    };
    return { row, checkTime: check.processor, workersTime };
  } finally {
    clearInterval(sampling);
    for (const { child } of workers) child.kill("SIGKILL");
    await Promise.allSettled(workers.map(({ ended }) => ended));
    await stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function run() {
  if (!hasRedis) return [{ Rows: "not run: redis-server is not installed" }];
  const [small, grouped, byDate] = [await oneMillion(), await tenMillion(), await tenMillionByDate()];
  const base = await measure(small, 1e6, 2);
  // What more rows add to the check's own process, as a share of all that they add. More workers do not shorten it.
  const rowOf = (Rows, { row, checkTime, workersTime }) => {
    const [own, theirs] = [checkTime - base.checkTime, workersTime - base.workersTime];
    return { Rows, ...row, "Serial share": theirs > 0 ? `${((100 * own) / (own + theirs)).toFixed(1)}%` : "" };
  };
  return [
    rowOf("1M, grouped", base),
    rowOf("10M, grouped", await measure(grouped, 1e7, 1)),
    rowOf("10M, grouped", await measure(grouped, 1e7, 2)),
    rowOf("10M, scattered", await measure(byDate, 1e7, 2)),
  ];
}
