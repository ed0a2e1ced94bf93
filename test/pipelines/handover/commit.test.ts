import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { audit, check } from "../../../pipelines/index.js";
import { scratch, undue } from "../../support/index.js";
import { csvOf, MODEL, shops } from "../../support/shops.js";
import { expectPartition, placesIn, read } from "./support.js";

const { rows, spoilt } = shops(1);

function setUp() {
  const folder = scratch();
  const input = join(folder, "in.csv");
  writeFileSync(input, csvOf(rows));
  return { folder, input, places: placesIn(folder) };
}

/** A sink that acts when the records arrive, which is between the audit and the second reading. */
const meanwhile = (write: () => void) => ({ name: "meanwhile", open: () => ({ write }) });

test("refuses what it cannot do before it reads anything", async () => {
  const { folder, input, places } = setUp();
  await expect(check(input, { ...MODEL, ...places })).rejects.toThrow("--quarantine needs the rule audit");
  const refusals: [object, string][] = [
    [{ clean: input }, "it would overwrite the input"],
    [{ ...places, clean: places.quarantine }, "is the same file"],
    [{ ...places, out: places.clean }, "is the same file"],
    [{ ...places, clean: join(folder, "no/clean.csv") }, "its folder does not exist"],
    [{ clean: "-" }, "--clean cannot write rows there"],
  ];
  for (const [options, message] of refusals)
    await expect(audit(input, { ...MODEL, ...options })).rejects.toThrow(message);
  await expect(audit(folder, { ...MODEL, ...places })).rejects.toThrow("the next run would read it");
  expect(readdirSync(folder)).toEqual(["in.csv"]);
});

test("stops if the input changes between the two readings", async () => {
  const { folder, input, places } = setUp();
  const out = meanwhile(() => appendFileSync(input, "481,001,1,1,1\n"));
  await expect(audit(input, { ...MODEL, ...places, out })).rejects.toThrow("changed during the audit");
  expect(readdirSync(folder)).toEqual(["in.csv"]);
});

test.each([true, false])(
  "takes back the quarantine if the clean rows cannot commit (it existed: %s)",
  async (existed) => {
    const { folder, input, places } = setUp();
    if (existed) writeFileSync(places.quarantine, "yesterday");
    const out = [meanwhile(() => mkdirSync(places.clean)), join(folder, "records.ndjson")];
    await expect(audit(input, { ...MODEL, ...places, out })).rejects.toMatchObject({ code: "DELIVERY_FAILED" });
    expect(readdirSync(folder)).toEqual([
      "clean.ndjson",
      ...(existed ? ["held.ndjson"] : []),
      "in.csv",
      "records.ndjson",
    ]);
    if (existed) expect(readFileSync(places.quarantine, "utf8")).toBe("yesterday");
    expect(read(join(folder, "records.ndjson")).length).toBeGreaterThan(0);
  },
);

test("a cancelled run leaves nothing", async () => {
  const { folder, input, places } = setUp();
  const abort = new AbortController();
  const options = { ...MODEL, ...places, out: meanwhile(() => abort.abort()), signal: abort.signal };
  await expect(audit(input, options)).rejects.toMatchObject({ code: "CANCELLED" });
  expect(readdirSync(folder)).toEqual(["in.csv"]);
});

test("a config's places are beside it, and validate tries them", async () => {
  const { folder, places } = setUp();
  const config = join(folder, "undue.yaml");
  const write = (clean: string) => {
    const entry = { name: "a", source: "in.csv", rule: "audit", ...MODEL, quarantine: "held.ndjson", clean };
    writeFileSync(config, JSON.stringify({ version: 1, checks: [entry] }));
  };
  for (const [clean, message] of [
    ["no/clean.csv", "its folder does not exist"],
    ["in.csv", "overwrite the input"],
  ]) {
    write(clean);
    const { code, stdout, stderr } = await undue(["validate", config]);
    expect([code, stdout + stderr]).toEqual([2, expect.stringContaining(message)]);
  }
  write("clean.ndjson");
  expect(await undue(["validate", config])).toMatchObject({ code: 0 });
  expect(await undue(["run", config])).toMatchObject({ code: 0 });
  expectPartition(places, rows, spoilt);
});
