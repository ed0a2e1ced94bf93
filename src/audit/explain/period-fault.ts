import { hashBytes } from "../../data/dictionary.js";
import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { definePass } from "../../dataset/pass.js";
import { ascending, medianOf, quantileOf } from "../../numerics/order.js";
import type { AuditTest } from "../../results.js";
import type { Failure } from "../failure.js";
import { Repeats } from "../repeats.js";
import { Residuals } from "../residuals.js";
import { KEPT, RowStatus } from "../row-status.js";
import type { ExplainRequest } from "./cluster-fault.js";
import { clearest, isPlaceholder, MOST_EXAMPLES, sizeOfError, type Example, type Fault } from "./fault.js";
import { expectedAsStored, storedResponse, type StoredResponse } from "./stored-response.js";

/** A period is described from this many of its rows. */
const SAMPLED = 200;

/** A row of a flagged period, with how far a sound one may be from its expected value. */
interface Probe extends Example {
  tolerance: number;
  lot: number;
}

/** What has been gathered of one flagged period. */
interface Gathered {
  rows: number[];
  copies: number[];
  probes: Probe[];
}

/** What to look at in each flagged period: a covariate, or else the response of a view. */
export type PeriodRequest = ExplainRequest & { periods: Map<number, { covariate?: number; view: number }> };

const sampled = (probes: Probe[]): Probe[] =>
  probes.sort((a, b) => a.lot - b.lot || a.value - b.value).slice(0, SAMPLED);

export const periodFaultPass = definePass<PeriodRequest, Map<number, Gathered>>(
  "audit-explain-periods",
  ({ overview, views, periods: wanted, columns }, { plan }) => {
    const [rowStatus, repeats, encoder] = [new RowStatus(overview), new Repeats(), new TextEncoder()];
    const used = new Map(
      [...wanted.values()].map(({ view }) => [
        view,
        { residuals: new Residuals(views[view]), stored: storedResponse(plan, views[view].response) },
      ]),
    );

    function probe(
      batch: ClusterBatch,
      c: number,
      row: number,
      { covariate, view }: { covariate?: number; view: number },
    ): Pick<Probe, "value" | "expected" | "tolerance"> {
      const { loaded, firstRow, starts } = batch;
      if (covariate !== undefined) {
        const values = loaded.values[covariate].subarray(firstRow);
        const near = [row - 1, row + 1].find(
          (other) => other >= starts[c] && other < starts[c + 1] && rowStatus.status[other] === KEPT,
        );
        const expected =
          near === undefined ? (columns.find(({ variable }) => variable === covariate)?.typical ?? NaN) : values[near];
        return { value: values[row], expected, tolerance: Infinity };
      }
      const { residuals, stored } = used.get(view) as { residuals: Residuals; stored: StoredResponse };
      residuals.measureRow(row, false);
      const { level, share, noise } = residuals;
      const deviation = Math.sqrt(
        residuals.view.spread.within * share + (residuals.isCount ? 1 / (residuals.fitted[row] + 0.5) : noise),
      );
      const [expected, high] = [level, level + 3 * deviation].map((at) =>
        expectedAsStored(residuals, stored, batch, row, at),
      );
      return { value: loaded.values[stored.variable][firstRow + row], expected, tolerance: Math.abs(high - expected) };
    }

    return {
      empty: () => new Map([...wanted.keys()].map((period) => [period, { rows: [], copies: [], probes: [] }])),
      add(state, batch) {
        const { loaded, firstRow, starts, time } = batch;
        const { status, periods } = rowStatus.load(batch);
        const isCopy = repeats.load(batch, status);
        for (const { residuals } of used.values()) residuals.load(batch);
        for (let c = 0; c < batch.clusters; c++) {
          for (const { residuals } of used.values()) residuals.focus(starts[c], starts[c + 1], status);
          for (let row = starts[c]; row < starts[c + 1]; row++) {
            const [gathered, what] = [state.get(periods[row]), wanted.get(periods[row])];
            if (!gathered || !what) continue;
            const [number, cluster] = [loaded.rowNumbers[firstRow + row], loaded.key(batch.firstCluster + c)];
            gathered.rows.push(number);
            if (isCopy[row]) gathered.copies.push(number);
            const key = encoder.encode(cluster);
            gathered.probes.push({
              row: number,
              cluster,
              time: time?.[row] ?? NaN,
              lot: hashBytes(key, 0, key.length),
              ...probe(batch, c, row, what),
            });
            if (gathered.probes.length >= 4 * SAMPLED) gathered.probes = sampled(gathered.probes);
          }
        }
      },
      seal: (state) => state.forEach((gathered) => (gathered.probes = sampled(gathered.probes))),
    };
  },
  (a, b) => {
    b.forEach(({ rows, copies, probes }, period) => {
      const gathered = a.get(period) as Gathered;
      a.set(period, {
        rows: gathered.rows.concat(rows),
        copies: gathered.copies.concat(copies),
        probes: sampled(gathered.probes.concat(probes)),
      });
    });
    return a;
  },
);

/** The tests that name a period's fault, the plainest first. */
const PLAINEST: AuditTest[] = ["blanks", "repeats", "impossible", "column", "level", "gross-rows", "row-count"];

export const plainest = (failures: Failure[]): Failure =>
  clearest(
    failures.filter(({ test }) => test === PLAINEST.find((name) => failures.some((other) => other.test === name))),
  );

/** A placeholder, one factor or one shift that accounts for most of a period's values. */
function patternOf(probes: Probe[], isLog: boolean): Pick<Fault, "pattern" | "size"> {
  const wrong = probes.filter(({ value, expected, tolerance }) => Math.abs(value - expected) > tolerance);
  const shareOf = (some: Probe[], test: (probe: Probe) => boolean): number => some.filter(test).length / some.length;
  for (const some of [probes, wrong]) {
    const value = medianOf(some.map((probe) => probe.value));
    if (isPlaceholder(value) && shareOf(some, (probe) => probe.value === value) >= 0.9)
      return { pattern: "fill", size: { value } };
  }
  const misfit = ({ factor = 1, shift = 0 }: Fault["size"]): Float64Array =>
    ascending(
      probes.map(({ value, expected, tolerance }) => Math.abs((value - shift) / factor - expected) / tolerance),
    );
  const [factor, shift] = [sizeOfError(probes, "factor"), sizeOfError(probes, "shift")];

  const size = (isLog ? [factor] : [sizeOfError(probes, "either"), shift, factor]).find(
    (each) => quantileOf(misfit(each), 0.8) <= 1,
  );
  const isMost = size && medianOf(misfit({})) > 1.2 * medianOf(misfit(size));
  return isMost ? { pattern: "scaled", size } : { pattern: "other", size: {} };
}

/** Says what is wrong with a period. `blanks` are its rows that lack a value, by the name of the column. */
export function periodFault(
  failure: Failure,
  { rows, copies, probes }: Gathered,
  blanks: Map<string, number[]>,
  time: number,
  subject: { name: string; isLog: boolean },
): Fault {
  const all = Float64Array.from([...rows, ...[...blanks.values()].flat()]).sort();
  const offBy = ({ value, expected, tolerance }: Probe): number => Math.abs(value - expected) / tolerance || 0;
  const base = {
    rows: all,
    outOf: all.length,
    span: [time, time] as [number, number],
    failure,
    size: {},
    column: null,
    examples: [],
  };
  const shown = (some: Probe[]): Example[] =>
    some
      .slice(0, MOST_EXAMPLES)
      .map(({ row, cluster, time, value, expected }) => ({ row, cluster, time, value, expected }));
  const bare = (numbers: ArrayLike<number>): Example[] =>
    Array.from(Float64Array.from(numbers).sort().subarray(0, MOST_EXAMPLES), (row) => ({
      row,
      time,
      value: NaN,
      expected: NaN,
    }));
  switch (failure.test) {
    case "blanks": {
      const [column, lacking] = [...blanks].reduce((a, b) => (b[1].length > a[1].length ? b : a));
      return { ...base, pattern: "missing", column, examples: bare(lacking) };
    }
    case "repeats":
      return { ...base, pattern: "duplicated", rows: Float64Array.from(copies).sort(), examples: bare(copies) };
    case "row-count":
      return {
        ...base,
        pattern: all.length < (failure.expectedRows ?? 0) ? "missing" : "other",
        size: { expectedRows: failure.expectedRows },
      };
    case "column":
      return {
        ...base,
        pattern: "covariate",
        column: subject.name,
        size: sizeOfError(probes, "either"),
        examples: shown(probes),
      };
    default: {
      const described = patternOf(probes, subject.isLog);
      const typical =
        described.pattern === "scaled"
          ? probes.filter(({ value }) => value !== 0)
          : probes.toSorted((a, b) => offBy(b) - offBy(a));
      return {
        ...base,
        ...described,
        column: subject.name,
        examples: shown(typical),
        isImpossible: failure.test === "impossible",
      };
    }
  }
}
