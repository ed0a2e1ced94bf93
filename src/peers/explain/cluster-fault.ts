import { positionsWhere } from "../../data/reshape.js";
import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { definePass } from "../../dataset/pass.js";
import { familyOf } from "../../families/registry.js";
import { countUpTo, holds } from "../../numerics/buffers.js";
import { ascending, medianOf } from "../../numerics/order.js";
import type { AuditTest } from "../../results.js";
import { loadsOf } from "../../time/grid.js";
import { isPlaceholder, MOST_EXAMPLES, sizeOfError, type Example } from "../../verdict/suspects.js";
import { columnName, compressed, storedBehind, type AuditedColumn } from "../columns.js";
import type { Failure } from "../failure.js";
import { Repeats } from "../repeats.js";
import { Residuals, type View } from "../residuals.js";
import { GROSS, KEPT, ownerOf, RowStatus, UNUSABLE, type Overview } from "../row-status.js";
import { clearest, type Fault } from "./fault.js";
import { bestRepair, localLevel, type Observed } from "./repair.js";
import { expectedAsStored, storedResponse } from "./stored-response.js";

/** What it takes to explain flagged clusters, as plain data. */
export interface ExplainRequest {
  overview: Overview;
  columns: AuditedColumn[];
  views: View[];
  /** The variable at fault in each impossible row, by its number. */
  impossible: Map<number, number>;
}

/** A repair must take away this much surprise before its pattern is named. */
const CLEAR = 2;

/** A fault in terms of positions in the cluster. */
interface Part extends Pick<Fault, "pattern" | "size" | "isImpossible" | "failure"> {
  variable: number | null;
  rows: Int32Array;
  expected: (row: number) => number;
}

/** Says what is wrong with one flagged cluster, and with which of its rows. */
class ClusterCase {
  private readonly status: Uint8Array;
  private readonly periods: Int32Array;
  private readonly kept: Int32Array;

  constructor(
    private readonly batch: ClusterBatch,
    private readonly failures: Failure[],
    private readonly request: ExplainRequest,
  ) {
    ({ status: this.status, periods: this.periods } = new RowStatus(request.overview).load(batch));
    this.kept = positionsWhere(batch.rows, (row) => this.status[row] === KEPT);
  }

  /** The plainest fault names the finding. Rows that are wrong in other ways are suspect too. */
  fault(): Fault {
    const { batch } = this;
    const parts: Part[] = [];
    for (const find of [
      () => this.impossible(),
      () => this.copies(),
      () => this.covariate(),
      () => this.gross(),
      () => this.response(parts.length > 0),
    ]) {
      const part = find();
      if (!part?.rows.length) continue;
      parts.push(part);
      for (const row of part.rows) this.status[row] = UNUSABLE;
    }
    const [{ variable, rows, expected, ...main }] = parts.length > 0 ? parts : [this.unexplained()];
    const numbers = batch.loaded.rowNumbers.subarray(batch.firstRow);
    const example = (row: number): Example => ({
      row: numbers[row],
      time: batch.time?.[row] ?? NaN,
      value: variable === null ? NaN : this.values(variable)[row],
      expected: expected(row),
    });
    const offBy = (row: number): number =>
      variable === null ? 0 : Math.abs(this.values(variable)[row] - expected(row)) || 0;
    const isZero = (row: number): number => Number(variable !== null && this.values(variable)[row] === 0);
    const shown =
      main.pattern === "scaled" || main.pattern === "step"
        ? rows.toSorted((a, b) => isZero(a) - isZero(b) || a - b)
        : rows.toSorted((a, b) => offBy(b) - offBy(a) || a - b);
    const all = parts.length > 1 ? parts.flatMap((part) => [...part.rows]) : [...rows];
    const times = ascending(all.map((row) => batch.time?.[row] ?? NaN));
    return {
      ...main,
      column: variable === null ? null : columnName(batch.loaded.design.plan, variable),
      rows: Float64Array.from(all, (row) => numbers[row]).sort(),
      outOf: batch.rows,
      examples: Array.from(shown.subarray(0, MOST_EXAMPLES), example),
      periods: [...new Set(all.map((row) => this.periods[row]))],
      span: [times[0] ?? NaN, times.at(-1) ?? NaN],
    };
  }

  private values(variable: number): Float64Array {
    return this.batch.loaded.values[variable].subarray(this.batch.firstRow);
  }

  private failed(...tests: AuditTest[]): Failure[] {
    return this.failures.filter(({ test }) => tests.includes(test));
  }

  private stillKept(): Int32Array {
    return this.kept.filter((row) => this.status[row] === KEPT);
  }

  /** The middle of a column's values in the cluster's sound rows, or else in all the data. */
  private usual(variable: number, wrong: Int32Array): number {
    const isWrong = new Set(wrong);
    const sound = Float64Array.from(
      this.stillKept().filter((row) => !isWrong.has(row)),
      (row) => this.values(variable)[row],
    );
    return sound.length > 0
      ? medianOf(sound)
      : (this.request.columns.find((column) => column.variable === variable)?.typical ?? NaN);
  }

  private impossible(): Part | undefined {
    const [failure] = this.failed("impossible");
    if (!failure) return undefined;
    const { loaded, firstRow, rows: count } = this.batch;
    const { plan } = loaded.design;
    const rows = positionsWhere(count, (row) => this.status[row] === UNUSABLE);
    const computed = this.request.impossible.get(loaded.rowNumbers[firstRow + rows[0]]) as number;
    const stored = storedBehind(plan, computed);
    const variable = stored.find((other) => !(this.values(other)[rows[0]] > 0)) ?? stored[0];
    // Where the stored column is the variable itself, staging has replaced what was not finite.
    const isLost = variable === computed && !familyOf(this.request.views[0].spec).response;
    const value = this.values(variable)[rows[0]];
    const isFill = !isLost && isPlaceholder(value) && rows.every((row) => this.values(variable)[row] === value);
    const pattern = !plan.responses.includes(computed) ? "covariate" : isFill ? "fill" : "other";
    const usual = this.usual(variable, rows);
    return {
      pattern,
      variable,
      rows,
      expected: () => usual,
      size: isFill ? { value } : {},
      isImpossible: true,
      failure,
    };
  }

  private gross(): Part | undefined {
    const [failure] = this.failed("gross-rows");
    const rows = positionsWhere(this.batch.rows, (row) => this.status[row] === GROSS);
    if (failure?.variable === undefined || rows.length === 0) return undefined;
    const part = this.covariatePart(failure.variable, rows, failure);
    const isStep = rows.length > 1 && this.batch.time !== null && rows[0] === this.batch.rows - rows.length;
    return { ...part, pattern: part.size.value !== undefined ? "fill" : isStep ? "step" : "spike" };
  }

  private copies(): Part | undefined {
    const [failure] = this.failed("repeats");
    if (!failure) return undefined;
    const isCopy = new Repeats().load(this.batch, this.status);
    return {
      pattern: "duplicated",
      variable: null,
      rows: this.stillKept().filter((row) => isCopy[row] === 1),
      expected: () => NaN,
      size: {},
      failure,
    };
  }

  private covariate(): Part | undefined {
    const [byColumn, byCluster] = [this.failed("column"), this.failed("column-in-cluster")];
    if (byColumn.length + byCluster.length === 0) return undefined;
    const failure = clearest(byColumn.length > 0 ? byColumn : byCluster);
    const { variable, unit, typical } = this.request.columns.find(
      (column) => column.variable === failure.variable,
    ) as AuditedColumn;
    const [values, kept] = [this.values(variable), this.stillKept()];
    const scaled = (row: number): number => compressed(values[row] / unit);
    // With half the rows wrong the median could be either kind, so the column's own breaks the tie.
    const middle = medianOf([
      ...Float64Array.from(kept, scaled),
      ...(kept.length % 2 === 0 ? [compressed(typical / unit)] : []),
    ]);
    const furthest = kept.reduce((most, row) => Math.max(most, Math.abs(scaled(row) - middle)), 0);
    const rows = kept.filter((row) =>
      failure.side ? failure.side * scaled(row) > failure.peers : Math.abs(scaled(row) - middle) >= 0.6 * furthest,
    );
    return this.covariatePart(variable, rows, failure);
  }

  /** A covariate that is far from its cluster's other values in just these rows explains them better than the response. */
  private wildCovariate(rows: Int32Array, failure: Failure): Part | undefined {
    const others = this.stillKept().filter((row) => !rows.includes(row));
    const wild = this.request.columns.find(({ variable, unit, isResponse, isBinary, spread }) => {
      if (isResponse || isBinary || others.length < 3) return false;
      const scaled = (row: number): number => compressed(this.values(variable)[row] / unit);
      const middle = medianOf(Float64Array.from(others, scaled));
      const usual = others.reduce((most, row) => Math.max(most, Math.abs(scaled(row) - middle)), 0);
      return rows.every((row) => Math.abs(scaled(row) - middle) > Math.max(2 * usual, 3 * spread));
    });
    return wild && this.covariatePart(wild.variable, rows, failure);
  }

  private covariatePart(variable: number, rows: Int32Array, failure: Failure): Part {
    const [values, usual] = [this.values(variable), this.usual(variable, rows)];
    const isFill = isPlaceholder(values[rows[0]]) && rows.every((row) => values[row] === values[rows[0]]);
    const size = isFill
      ? { value: values[rows[0]] }
      : sizeOfError(
          Array.from(rows, (row) => ({ value: values[row], expected: usual })),
          "either",
        );
    return { pattern: "covariate", variable, rows, expected: () => usual, size, failure };
  }

  /** After another fault has been found, only a gross one in the rows that are left counts. */
  private response(isSecond: boolean): Part | undefined {
    const { batch, request } = this;
    const failed = this.failed("rows", "level", "step", "part", "influence");
    if (failed.length === 0) return undefined;
    const failure = clearest(failed);
    // Where the log scale has noticed too, it is the better one to describe a fault on.
    const { response } = request.views[failure.view ?? 0];
    const seen = failed.map(({ view = 0 }) => request.views[view]).filter((view) => view.response === response);
    const residuals = new Residuals(seen.find((view) => view.logFloor !== undefined) ?? seen[0]).load(batch);
    const kept = this.stillKept().filter((row) => residuals.weights[row] > 0);
    if (kept.length === 0) return undefined;
    const observed = this.observed(residuals, kept);
    const repair = bestRepair(observed);
    if (isSecond && repair.gain < 4 * CLEAR) return undefined;
    const stored = storedResponse(batch.loaded.design.plan, response);
    const levelAt = residuals.isCount ? () => repair.level : localLevel(observed, repair);
    const expected = (row: number): number =>
      expectedAsStored(residuals, stored, batch, row, residuals.view.spread.centre + levelAt(countUpTo(kept, row) - 1));
    const [rows, values] = [repair.rows.map((position) => kept[position]), this.values(stored.variable)];
    const part = { variable: stored.variable, rows, expected, failure };
    // One binary outcome says too little to tell the wrong rows from the sound.
    if (residuals.isCount && familyOf(residuals.view.spec).hasTrials && kept.every((row) => residuals.sizes[row] === 1))
      return { ...part, rows: kept, expected: (row) => residuals.means[row], pattern: "other", size: {} };
    const blamed = rows.length <= 3 ? this.wildCovariate(rows, failure) : undefined;
    if (blamed) return blamed;
    if (repair.relief < CLEAR && failed.every(({ test }) => test === "influence"))
      return { ...part, rows: repair.gain > 0 ? rows : kept, pattern: "other", size: {} };
    // Any factor explains a count of zero, so zeros do not speak against a placeholder in the other rows.
    const telling =
      residuals.isCount && rows.some((row) => values[row] !== 0) ? rows.filter((row) => values[row] !== 0) : rows;
    const value = values[telling[0]];
    if (isPlaceholder(value) && telling.every((row) => values[row] === value))
      return { ...part, rows: telling, pattern: "fill", size: { value } };
    const isFew = rows.length === 1 || (repair.shape === "some" && rows.length <= Math.max(3, kept.length / 5));
    const pattern = isFew
      ? "spike"
      : repair.shape === "from"
        ? "step"
        : repair.shape === "all" && repair.kind !== "each"
          ? "scaled"
          : "other";
    const as = residuals.isLog || stored.isLogged || repair.kind === "factor" ? "factor" : "either";
    // A series drifts, so a step is best measured just after it.
    const measured = pattern === "step" ? rows.subarray(0, Math.max(3, rows.length / 3)) : rows;
    const isAlike = repair.kind !== "each" || rows.length === 1;
    return {
      ...part,
      pattern,
      size: isAlike
        ? sizeOfError(
            Array.from(measured, (row) => ({ value: values[row], expected: expected(row) })),
            as,
          )
        : {},
    };
  }

  private observed(residuals: Residuals, kept: Int32Array): Observed {
    const { totals, fitted, sizes, weights, means, view, isCount, isLog } = residuals;
    const { centre, within, between } = view.spread;
    const { grid } = this.request.overview;
    const [effects, deviations] = [new Float64Array(kept.length), new Float64Array(kept.length)];
    kept.forEach((row, i) => {
      residuals.measure(totals[row], fitted[row], sizes[row], weights[row], centre);
      effects[i] = residuals.effect;
      // A repaired count has the noise of a sound one, and not that of the count as it stands.
      deviations[i] = Math.sqrt(
        within * residuals.share + (isCount ? Math.max(residuals.noise, 1 / (fitted[row] + 0.5)) : 0),
      );
    });
    return {
      effects,
      deviations,
      means: isCount || isLog ? null : Float64Array.from(kept, (row) => means[row] + centre),
      isZero: Uint8Array.from(kept, (row) => Number(isCount && totals[row] === 0)),
      between,
      isOrdered: this.batch.time !== null || (grid !== undefined && loadsOf(grid) !== undefined),
      periods: kept.map((row) => this.periods[row]),
    };
  }

  private unexplained(): Part {
    return {
      pattern: "other",
      variable: null,
      rows: this.kept,
      expected: () => NaN,
      size: {},
      failure: clearest(this.failures),
    };
  }
}

/** Explains the flagged clusters of one piece. `rows` are the numbers of all their rows, ascending. */
export const clusterFaultPass = definePass<
  ExplainRequest & { failures: Map<string, Failure[]>; rows: Float64Array },
  [key: string, fault: Fault][]
>(
  "audit-explain-clusters",
  (request) => ({
    empty: () => [],
    add(faults, batch) {
      for (let c = 0; c < batch.clusters && request.rows.length > 0; c++) {
        if (!holds(request.rows, ownerOf(batch, c))) continue;
        const key = batch.loaded.key(batch.firstCluster + c);
        faults.push([
          key,
          new ClusterCase(batch.loaded.single(batch, c), request.failures.get(key) ?? [], request).fault(),
        ]);
      }
    },
  }),
  (a, b) => a.concat(b),
);
