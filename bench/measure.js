import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const COMMAND = fileURLToPath(new URL("../dist/bundle/main/main.js", import.meta.url));
export const PROBE = new URL("probe.js", import.meta.url).href;

function runOnce(args) {
  const start = performance.now();
  const { status, output } = spawnSync(process.execPath, ["--import", PROBE, COMMAND, ...args], {
    stdio: ["ignore", "ignore", "pipe", "pipe"],
    encoding: "utf8",
  });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`undue ${args.join(" ")} failed:\n${output[2]}`);
  return { seconds, ...JSON.parse(output[3]) };
}

const median = (values) => values.sort((a, b) => a - b)[Math.floor(values.length / 2)];

/**
 * Times `undue check` from the start of its process to the end, for several lists of arguments: the median times, the
 * highest peak, the summary. They take turns, so that a change in the machine's speed falls on all alike.
 * `verbs` may give a list another command.
 */
export function measureChecks(lists, { runs = 3, verbs = [] } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "bench-"));
  try {
    const [records, summaryOf] = [join(folder, "flags.ndjson"), (i) => join(folder, `${i}.json`)];
    const rounds = Array.from({ length: runs }, () =>
      lists.map((args, i) => runOnce([verbs[i] ?? "check", ...args, "--out", records, "--summary", summaryOf(i)])),
    );
    return lists.map((_, i) => ({
      seconds: median(rounds.map((round) => round[i].seconds)),
      processor: median(rounds.map((round) => round[i].processor)),
      peakBytes: Math.max(...rounds.map((round) => round[i].peakBytes)),
      summary: JSON.parse(readFileSync(summaryOf(i), "utf8")),
    }));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export const measureCheck = (args, options) => measureChecks([args], options)[0];
