// Today's build gives what the first release gave. It may add fields and warnings, and nothing else may change.
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { COMMAND, ROOT } from "../support/index.js";
import { describeWithRedis, queue } from "../support/redis.js";
import { CASES } from "./cases.js";
import { resultOf } from "./command.js";
import { writeInputs } from "./data.js";

const RESULTS = join(ROOT, "test/fixtures/released-1/results");
const TOLERANCE = 1e-9;
/** A difference that cancels to nearly nothing keeps the rounding error of its terms. A p-value has no such floor. */
const FLOOR = 1e-12;

let folder: string;
beforeAll(() => writeInputs((folder = realpathSync(mkdtempSync(join(tmpdir(), "test-"))))));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function differences(actual: any, frozen: any, path = ""): string[] {
  const unless = (isSame: boolean) =>
    isSame ? [] : [`${path}: was ${JSON.stringify(frozen)}, is ${JSON.stringify(actual)}`.slice(0, 400)];
  if (typeof frozen === "number") {
    const room = TOLERANCE * Math.abs(frozen) + (/\.[pq]Value$/.test(path) ? 0 : FLOOR);
    return unless(typeof actual === "number" && Math.abs(actual - frozen) <= room);
  }
  if (frozen === null || typeof frozen !== "object") return unless(actual === frozen);
  if (actual === null || typeof actual !== "object" || Array.isArray(actual) !== Array.isArray(frozen))
    return unless(false);
  if (path.endsWith(".warnings")) return unless(frozen.every((warning: string) => actual.includes(warning)));
  if (Array.isArray(frozen) && actual.length !== frozen.length)
    return [`${path}: had ${frozen.length} items, has ${actual.length}`];
  return Object.keys(frozen).flatMap((key) => differences(actual[key], frozen[key], `${path}.${key}`));
}

/** As the command would write it, had it been given paths within the folder. */
async function inProcess({ input, options }: any) {
  const paths = input.map((name: string) => join(folder, name));
  return JSON.parse(JSON.stringify(await check(paths, options)).replaceAll(`${folder}/`, ""));
}

async function expectAsReleased({ name, by, steps }: any, more = {}) {
  const results = [];
  for (const { input, options } of steps) {
    const step = { input, options: { ...options, ...more } };
    results.push(await (by ? resultOf(COMMAND, folder, by, step) : inProcess(step)));
  }
  const frozen = JSON.parse(readFileSync(join(RESULTS, `${name}.json`), "utf8"));
  expect(differences(results, frozen).slice(0, 10)).toEqual([]);
}

for (const one of CASES.filter(({ by }) => by !== "queue")) test(one.name, () => expectAsReleased(one));

describeWithRedis("on a queue", () => {
  for (const one of CASES.filter(({ by }) => by === "queue"))
    test(one.name, async () => {
      const { options, worker } = await queue();
      await worker();
      await expectAsReleased(one, options);
    });
});

test("every frozen result has its case", () => {
  expect(readdirSync(RESULTS).sort()).toEqual(CASES.map(({ name }) => `${name}.json`).sort());
});

test("the comparison allows new fields and warnings, and no other change", () => {
  const frozen = { warnings: ["old"], records: [{ cook: 1 }, { pValue: 1e-20 }], cutoff: null };
  const count = (change: object) => differences({ ...frozen, ...change }, frozen).length;
  expect(count({ warnings: ["new", "old"], records: [{ cook: 1, added: 2 }, { pValue: 1e-20 }] })).toBe(0);
  for (const change of [
    { warnings: ["new"] },
    { cutoff: undefined },
    { records: [{ cook: 1 + 1e-8 }, { pValue: 1e-20 }] },
    { records: [{ cook: 1 }, { pValue: 2e-20 }] },
    { records: frozen.records.toReversed() },
    { records: [...frozen.records, {}] },
  ])
    expect(count(change), JSON.stringify(change)).toBeGreaterThan(0);
});
