import { expect, onTestFinished, test } from "vitest";
import { localRuntime } from "../../pipelines/index.js";
import { numberColumn } from "../../src/data/frame.js";
import { textColumn } from "../../src/data/text-builder.js";
import { centreOf, keyOf, mergeCells, varianceOf, type SortedCells } from "../../src/metrics/cells.js";
import { foldCells, rowCells } from "../../src/metrics/fold.js";
import { stageTable, type TablePlan } from "../../src/metrics/stage.js";
import { namedBinning } from "../../src/time/binning.js";
import { expectClose, random } from "../support/index.js";
import { upTo } from "../verdict/support.js";

type Row = { key: string; time: number; values: number[] };

const binning = namedBinning("day");
const poolings = [
  { floor: 1, isLog: true },
  { floor: 80, isLog: false },
];

/** Cells of none to several rows, with a blank key, blank values and rows that have no time. */
function randomRows(seed: number): Row[] {
  const { uniform, normal, integer } = random(seed);
  const orBlank = (value: number) => (uniform() < 0.1 ? NaN : value);
  return upTo(300).map(() => ({
    key: ["", "a", "b", "é/ü", "zz"][integer(0, 4)],
    time: orBlank(40 * uniform() - 10),
    values: [orBlank(100 * Math.exp(normal())), orBlank(10 * normal())],
  }));
}

function cellsOf(rows: Row[]): SortedCells {
  const column = (of: (row: Row, i: number) => number) => Float64Array.from(rows, of);
  const keys = textColumn(rows.map(({ key }) => key));
  const columns = {
    ...{ keys, clusters: keys, numbers: column((_, i) => i + 1), copies: column(() => 0) },
    times: numberColumn(
      column(({ time }) => time),
      "time",
    ),
    values: poolings.map((_, i) => column(({ values }) => values[i])),
  };
  return mergeCells([rowCells(columns, binning)], poolings);
}

const orNull = (value: number) => (Number.isNaN(value) ? null : value);

/** What each cell says, by its key and day. */
function contentsOf(cells: SortedCells) {
  const columnsIn = (cell: number) =>
    cells.columns.map((column, i) =>
      [column.count[cell], column.sum[cell], centreOf(column, cell, poolings[i]), varianceOf(column, cell)].map(orNull),
    );
  return Object.fromEntries(
    Array.from(cells.bins, (bin, cell) => [
      `${keyOf(cells, cells.keys.codes[cell])} ${bin}`,
      { rows: cells.rows[cell], columns: columnsIn(cell) },
    ]),
  );
}

/** The same by the definitions, from each cell's own rows. */
function directContents(rows: Row[]) {
  const nameOf = ({ key, time }: Row) => `${key} ${Math.floor(time)}`;
  const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
  const describe = (own: Row[]) =>
    poolings.map(({ floor }, i) => {
      const values = own.map(({ values }) => values[i]).filter(Number.isFinite);
      const scaled = values.map((value) => Math.asinh(value / floor));
      const mean = sum(scaled) / values.length;
      const variance = values.length < 2 ? NaN : sum(scaled.map((value) => (value - mean) ** 2)) / (values.length - 1);
      return [values.length, sum(values), floor * Math.sinh(mean), variance].map(orNull);
    });
  return Object.fromEntries(
    rows
      .filter(({ time }) => !Number.isNaN(time))
      .map((row) => rows.filter((other) => nameOf(other) === nameOf(row)))
      .map((own) => [nameOf(own[0]), { rows: own.length, columns: describe(own) }]),
  );
}

test.each(upTo(12))("cells merged from any split of the rows, in any grouping, are the whole's (seed %i)", (seed) => {
  const { integer, shuffled } = random(1000 + seed);
  const rows = randomRows(seed);
  const splits = upTo([1, 2, 7, 200][seed % 4]).map((): Row[] => []);
  for (const row of shuffled(rows)) splits[integer(0, splits.length - 1)].push(row);
  const parts = splits.map(cellsOf);
  while (parts.length > 1) parts.push(mergeCells(parts.splice(integer(0, parts.length - 2), integer(2, 5)), poolings));

  const [merged, expected] = [parts[0], directContents(rows)];
  expect(merged.bins.length).toBe(Object.keys(expected).length);
  expectClose(contentsOf(merged), expected, 1e-9, 1);
  for (let series = 0; series + 1 < merged.starts.length; series++) {
    const [from, to] = merged.starts.subarray(series);
    expect(merged.keys.codes.subarray(from, to).every((code) => code === series)).toBe(true);
    expect(merged.bins.slice(from, to)).toEqual(merged.bins.slice(from, to).sort());
  }
});

/** Folds ten series of two columns over 50 days, which come `loads` times over: 1,000 cells. */
async function foldWithin(mostCells: number, loads = 1) {
  const runtime = localRuntime({ threads: 1 })(new AbortController().signal);
  onTestFinished(() => runtime.dispose());
  const plan: TablePlan = {
    keys: ["store"],
    time: { columns: [{ name: "day", part: "moment" }] },
    columns: ["a", "b"].map((name) => ({ name, role: "measure" })),
  };
  const frames = upTo(50 * loads).map((day) => {
    const all = (value: number) => numberColumn(new Float64Array(10).fill(value));
    return { rows: 10, columns: [textColumn(upTo(10).map(String)), all(day % 50), all(1), all(2)] };
  });
  const { pieces } = await stageTable(plan, frames, runtime);
  const table = { pieces, origins: [], keyNames: plan.keys, timeName: "day", columns: plan.columns };
  return foldCells(table, { binning, poolings }, runtime, mostCells);
}

test("the limit is on cells, however many rows they hold", async () => {
  const { keyed, whole } = await foldWithin(1000, 4);
  expect([...keyed.rows]).toEqual(Array(500).fill(4));
  expect([...whole.rows]).toEqual(Array(50).fill(40));
});

test("one cell more is refused, with the limit and the remedies", async () => {
  await expect(foldWithin(999)).rejects.toMatchObject({
    code: "LIMIT_EXCEEDED",
    message: expect.stringMatching(/the limit is 999.*--period.*--response.*--where/),
  });
});

test("the refusal comes before the whole table has been folded", async () => {
  await expect(foldWithin(100)).rejects.toThrow(/over 1\d\d cells/);
});
