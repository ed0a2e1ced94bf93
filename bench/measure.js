import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const COMMAND = fileURLToPath(new URL("../dist/bundle/main/main.js", import.meta.url));
export const PROBE = new URL("peak-memory.js", import.meta.url).href;

function runOnce(args) {
  const start = performance.now();
  const { status, output } = spawnSync(process.execPath, ["--import", PROBE, COMMAND, ...args], {
    stdio: ["ignore", "ignore", "pipe", "pipe"],
    encoding: "utf8",
  });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`undue ${args.join(" ")} failed:\n${output[2]}`);
  return { seconds, peakBytes: Number(output[3]) };
}

/** Times `undue check` from the start of its process to the end: the median time, the highest peak, the summary. */
export function measureCheck(args, { runs = 3 } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "bench-"));
  try {
    const [records, summary] = [join(folder, "flags.ndjson"), join(folder, "summary.json")];
    const results = Array.from({ length: runs }, () =>
      runOnce(["check", ...args, "--out", records, "--summary", summary]),
    );
    return {
      seconds: results.map(({ seconds }) => seconds).sort((a, b) => a - b)[Math.floor(runs / 2)],
      peakBytes: Math.max(...results.map(({ peakBytes }) => peakBytes)),
      summary: JSON.parse(readFileSync(summary, "utf8")),
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
