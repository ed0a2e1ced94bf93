import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { expect, onTestFinished, test, vi } from "vitest";
import { isOfDeadProcess, ownedName, sweep } from "../../connectors/leftovers.js";
import { loadConfig } from "../../pipelines/config/load.js";
import { check } from "../../pipelines/index.js";
import { cpuQuota } from "../../pipelines/runtime/cores.js";
import { watch } from "../../pipelines/watch.js";
import { COMMAND, lines, ROOT, scratch, undue } from "../support/index.js";
import { describeWithRedis, queue } from "../support/redis.js";

const CHICKS = join(ROOT, "config/examples/chicks.parquet");
const formula = "weight ~ Time + (1 | Chick)";
const deadName = () => ownedName().replace(`-${process.pid}-`, `-${spawnSync("true").pid}-`);

function configured(check: object, shared = {}) {
  const cwd = scratch();
  const checks = [{ name: "chicks", source: CHICKS, formula, ...check }];
  writeFileSync(join(cwd, "checks.yaml"), JSON.stringify({ version: 1, ...shared, checks }));
  return cwd;
}

test("a watch that starts in the repeated hour of an autumn night waits for its next turn", async () => {
  const cwd = configured({ schedule: "*/15 * * * *", timezone: "America/New_York" });
  const config = await loadConfig(join(cwd, "checks.yaml"));
  vi.useFakeTimers({ now: new Date("2026-11-01T06:05Z") });
  onTestFinished(() => void vi.useRealTimers());
  const [stop, events] = [new AbortController(), [] as any[]];
  const watching = watch(config, { signal: stop.signal, onEvent: (event) => events.push(event) });
  await vi.advanceTimersByTimeAsync(9 * 60_000);
  stop.abort();
  await watching;
  expect(events.map(({ type }) => type)).toEqual(["scheduled"]);
  expect(events[0].next.getTime()).toBeGreaterThanOrEqual(Date.parse("2026-11-01T06:15Z"));
});

test("a sweep removes what dead processes left, and nothing else", () => {
  const [parent, precious] = [scratch(), scratch()];
  const elsewhere = (digit: string) => `undue-1-${digit.repeat(12)}-${"0".repeat(12)}`;
  const [dead, link, file] = [deadName(), deadName(), `.out.csv.${deadName()}.tmp`];
  const kept = [ownedName(), elsewhere("a"), "undue-notes"];
  for (const name of [dead, elsewhere("b"), ...kept]) mkdirSync(join(parent, name));
  for (const name of [elsewhere("b"), "undue-notes"]) utimesSync(join(parent, name), 0, 0);
  writeFileSync(join(parent, file), "");
  symlinkSync(precious, join(parent, link));
  expect(sweep(parent).sort()).toEqual([file, dead, elsewhere("b")].sort());
  expect(readdirSync(parent).sort()).toEqual([...kept, link].sort());
});

test("the next run clears a killed run's files, and ends its lineage", async () => {
  const [cwd, temporary] = [
    configured({ source: "-", format: "csv", out: "flags.csv" }, { lineage: "lineage.ndjson" }),
    scratch(),
  ];
  const env = { ...process.env, TMPDIR: temporary };
  const child = spawn(process.execPath, [COMMAND, "run"], { cwd, env });
  const leftovers = () => readdirSync(cwd).filter((name) => name.endsWith(".tmp"));
  await vi.waitFor(
    () => expect([leftovers().length, existsSync(join(cwd, "lineage.ndjson"))]).toEqual([1, true]),
    30_000,
  );
  child.kill("SIGKILL");
  await once(child, "exit");
  mkdirSync(join(temporary, deadName()));
  const input = ["Chick,Time,weight", ...Array.from({ length: 60 }, (_, i) => [i % 12, i, Math.sin(i * i)])].join("\n");
  expect((await undue(["run"], { cwd, env, input })).code).toBe(0);
  expect([leftovers(), readdirSync(temporary)]).toEqual([[], []]);
  const events = lines(readFileSync(join(cwd, "lineage.ndjson"), "utf8"));
  expect(events.map(({ eventType }) => eventType)).toEqual(["START", "ABORT", "START", "COMPLETE"]);
  expect(events[1].run.runId).toBe(events[0].run.runId);
});

describeWithRedis("on a queue", () => {
  test("the next run clears a killed coordinator's folder and keys, and leaves a living one's", async () => {
    const { options, worker, redis } = await queue();
    await worker();
    const [dead, living] = [deadName(), ownedName()];
    for (const name of [dead, living]) {
      mkdirSync(join(options.shared, name));
      await redis.hset(`undue:${name}:meta`, "version", "1");
    }
    await check(CHICKS, { formula, ...options });
    expect([isOfDeadProcess(dead), readdirSync(options.shared)]).toEqual([true, [living]]);
    expect(await redis.keys("undue:undue-*")).toEqual([`undue:${living}:meta`]);
  });
});

test.runIf(process.platform === "linux")("a check runs under a limit on address space", () => {
  const limited = ["-c", 'ulimit -v 8000000; exec "$@"', "sh", process.execPath, COMMAND, "check", CHICKS];
  const run = (...args: string[]) => spawnSync("sh", [...limited, "--formula", formula, ...args], { encoding: "utf8" });
  expect(JSON.parse(run("--threads", "2", "--summary", "-").stdout).clusters).toBe(50);
  expect(run("--top", "1", "--fail-on", "1").status).toBe(1);
});

test("a crash ends with exit code 3", async () => {
  const crash = join(scratch(), "crash.cjs");
  writeFileSync(crash, 'setImmediate(() => Promise.reject(new Error("out of the blue")));');
  const { code, stderr } = await undue(["check", CHICKS, "--formula", formula], {
    env: { NODE_OPTIONS: `--require ${crash}` },
  });
  expect([code, stderr]).toEqual([3, "undue: out of the blue [RUN_FAILED]\n"]);
});

test.each([
  [{}, Infinity],
  [{ "/sys/fs/cgroup/cpu.max": "max 100000" }, Infinity],
  [{ "/sys/fs/cgroup/cpu.max": "150000 100000" }, 1.5],
  [{ "/proc/self/cgroup": "0::/pod/box", "/sys/fs/cgroup/pod/cpu.max": "50000 100000" }, 0.5],
  [{ "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "200000", "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000" }, 2],
  [{ "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1", "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000" }, Infinity],
])("the CPU limit of %j is %d", (files: any, cores) => {
  expect(cpuQuota((path) => files[path] ?? "")).toBe(cores);
});

test("a function that is bundled with the package left external works", () => {
  const cwd = scratch();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/undue"));
  const contents = `import { check } from "undue";
    const options = { formula: ${JSON.stringify(formula)}, threads: 2, out: "report.html" };
    console.log((await check(${JSON.stringify(CHICKS)}, options)).summary.clusters);`;
  const outfile = join(cwd, "handler.mjs");
  buildSync({ stdin: { contents }, bundle: true, platform: "node", format: "esm", external: ["undue"], outfile });
  expect(String(execFileSync(process.execPath, [outfile], { cwd }))).toBe("50\n");
  expect(existsSync(join(cwd, "report.html"))).toBe(true);
});
