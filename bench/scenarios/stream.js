import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { COMMAND, PROBE } from "../measure.js";

const ROWS = Number(process.env.STREAM_ROWS ?? 1e7);

export const title = `${ROWS.toLocaleString("en")} rows of NDJSON into undue stream --all, read by a slow sink`;

async function feed(input, rows) {
  let state = 1;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  for (let g = 0; g < rows / 10; g++) {
    let text = "";
    for (let i = 0, effect = normal(); i < 10; i++) {
      const x = normal();
      text += `{"g":${g},"x":${x.toFixed(4)},"y":${(2 * x + effect + normal()).toFixed(4)}}\n`;
    }
    if (!input.write(text)) await once(input, "drain");
  }
  input.end();
}

async function measure(rows) {
  const start = performance.now();
  const args = ["--import", PROBE, COMMAND, "stream", "--formula", "y ~ x + (1 | g)", "--all"];
  const child = spawn(process.execPath, args, { stdio: ["pipe", "pipe", "inherit", "pipe"] });
  const [closed, fed] = [once(child, "close"), feed(child.stdin, rows)];
  let [usage, records, flagged] = ["", 0, 0];
  child.stdio[3].on("data", (text) => (usage += text));
  for await (const line of createInterface(child.stdout)) {
    flagged += Number(JSON.parse(line).flagged);
    // At most 4,000 records a second.
    if (++records % 100 === 0) await sleep(25);
  }
  await fed;
  if ((await closed)[0] !== 0 || records !== rows / 10) throw new Error(`${records} records came of ${rows} rows`);
  const seconds = (performance.now() - start) / 1000;
  return {
    Rows: rows.toLocaleString("en"),
    Seconds: seconds.toFixed(1),
    "Peak MB": Math.round(JSON.parse(usage).peakBytes / 1e6),
    "False alarms": flagged,
  };
}

export async function run() {
  const [short, long] = [await measure(ROWS / 5), await measure(ROWS)];
  if (long["Peak MB"] > 1.25 * short["Peak MB"])
    throw new Error(`memory grew from ${short["Peak MB"]} MB to ${long["Peak MB"]} MB`);
  return [short, long].map((row) =>
    Object.fromEntries(Object.entries(row).map(([key, value]) => [key, String(value)])),
  );
}
