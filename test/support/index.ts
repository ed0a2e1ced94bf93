import { spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const COMMAND = join(ROOT, JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).bin.undue);
export const fixture = (name: string) => join(ROOT, "test/fixtures/reference", name, "data.csv");

/** A folder that is removed when the test ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs the built command. */
export function undue(
  args: string[],
  { input, env, cwd }: { input?: string | Uint8Array; env?: object; cwd?: string } = {},
) {
  const child = spawn(process.execPath, [COMMAND, ...args], { env: { ...process.env, ...env }, cwd });
  child.stdin.on("error", () => undefined).end(input);
  let [stdout, stderr] = ["", ""];
  child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (stderr += text));
  const done = new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) =>
    child.on("close", (code) => resolve({ code, stdout, stderr })),
  );
  return Object.assign(done, { child });
}

export const lines = (text: string) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** A seeded generator (splitmix32) that shares nothing with the product's. */
export function random(seed: number) {
  let state = Math.imul(seed + 1, 0x632be5ab);
  const bits = () => {
    let z = (state = (state + 0x9e3779b9) | 0);
    z = Math.imul(z ^ (z >>> 16), 0x21f0aaad);
    z = Math.imul(z ^ (z >>> 15), 0x735a2d97);
    return (z ^ (z >>> 15)) >>> 0;
  };
  const uniform = () => (bits() + 0.5) / 2 ** 32;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const integer = (from: number, to: number) => from + Math.floor(uniform() * (to - from + 1));
  const shuffled = <T>(items: T[]) =>
    items
      .map((item) => [uniform(), item] as const)
      .sort((a, b) => a[0] - b[0])
      .map(([, item]) => item);
  return { uniform, normal, integer, shuffled };
}

export function* leaves(value: any, path: string[] = []): Iterable<[string[], any]> {
  if (value === null || typeof value !== "object") yield [path, value];
  else for (const [key, inner] of Object.entries(value)) yield* leaves(inner, [...path, key]);
}

/** Every leaf of `expected` is in `actual`; a number within `tolerance` of its size plus `floor`. */
export function expectClose(
  actual: any,
  expected: any,
  tolerance: number,
  floor: number | ((path: string[]) => number) = 0,
) {
  const wrong = [];
  for (const [path, want] of leaves(expected)) {
    const got = path.reduce((value, key) => value?.[key], actual);
    const room = tolerance * (Math.abs(want) + (typeof floor === "number" ? floor : floor(path)));
    if (typeof want === "number" ? !(typeof got === "number" && Math.abs(got - want) <= room) : got !== want)
      wrong.push(`${path.join(".")}: expected ${want}, got ${got}`);
  }
  expect(wrong.slice(0, 5)).toEqual([]);
}

/** Two lists of records agree by id; a value near zero is judged against a tenth of its field's largest. */
export function expectSameRecords(actual: any[], expected: any[], tolerance: number) {
  expect(actual.map(({ id }) => id).sort()).toEqual(expected.map(({ id }) => id).sort());
  const largest = new Map<string, number>();
  for (const record of expected)
    for (const [path, value] of leaves(record))
      if (typeof value === "number") largest.set(`${path}`, Math.max(largest.get(`${path}`) ?? 0, Math.abs(value)));
  const byId = (records: any[]) => Object.fromEntries(records.map((record) => [record.id, record]));
  expectClose(
    byId(actual),
    byId(expected),
    tolerance,
    (path) => (largest.get(`${path.slice(1)}`) ?? 0) / 10 + 1e-12 / tolerance,
  );
}
