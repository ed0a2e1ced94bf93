import { rowsOf } from "../data/piece.js";
import { tracked } from "../execution/runtime.js";
import { describeTask, type Described, type DescribeInput, type Selected } from "../influence/describe.js";
import type { Diagnosis } from "../influence/diagnosis.js";
import { loadScores, type Scores, type ScoreTable } from "../influence/score-pass.js";
import { joined } from "../numerics/buffers.js";
import { qValues } from "./q-values.js";
import type { Rule, Totals, Verdict } from "./rules.js";

/** Which units are flagged. It keeps a byte a scored unit; the rest stays in the store. */
export class Selection {
  private readonly qValueOf: (pValue: number) => number;
  /** By partition: values that refits have replaced. */
  private readonly refitted = new Map<number, Float64Array>();
  private flags: Uint8Array[] = [];
  flagged = 0;

  constructor(
    private readonly diagnosis: Diagnosis,
    readonly scores: Scores,
  ) {
    this.qValueOf = qValues(joined(scores.tables.map((_, piece) => this.table(piece).pValues)), scores.tested);
  }

  /** With `exact`, units near a cutoff on Cook's distance are refitted first, and the exact distance decides. */
  async decide(rule: Rule, totals: Totals): Promise<void> {
    const values = (): Float64Array =>
      joined(
        this.scores.tables.map((_, piece) => this.table(piece).values.filter((value) => !Number.isNaN(value))),
      ).sort();
    if (this.diagnosis.exact && rule.near && rule.ranking === "cook") {
      this.mark(rule.near(values, totals));
      const exact: (number | null | undefined)[] = [];
      for await (const { records } of this.describe(false)) for (const record of records) exact.push(record.cookExact);
      let next = 0;
      this.flags.forEach((flags, piece) =>
        this.refitted.set(
          piece,
          this.table(piece).values.map((value, i) => (flags[i] ? (exact[next++] ?? value) : value)),
        ),
      );
    }
    this.mark(rule.verdict(values, totals));
  }

  /** The records of the flagged units, or of all, partition by partition and without their reasons. */
  describe(all: boolean): AsyncIterable<Described> {
    const { fitted, exact } = this.diagnosis;
    const { runtime, pieces } = fitted.data;
    const counts = this.flags.map((flags) => (all ? flags.length : flags.reduce((sum, flag) => sum + flag, 0)));
    const size = exact ? 64 : Math.ceil(20_000 / (fitted.names.length + 10));
    const tasks = counts.reduce((sum, count) => sum + Math.ceil(count / size), 0);
    // A refit costs about as much as a pass over a few hundred rows.
    const work = counts.reduce((sum, count) => sum + count, 0) * (exact && tasks > 1 ? 150 : 0);
    return tracked(
      runtime,
      "writing",
      tasks,
      runtime.executor(rowsOf(pieces) + work).map(describeTask, this.inputs(all, size)),
    );
  }

  private *inputs(all: boolean, size: number): Iterable<DescribeInput> {
    const { fitted, yardstick, measures, exact } = this.diagnosis;
    const { design, pieces, origins } = fitted.data;
    for (const [position, flags] of this.flags.entries()) {
      if (!all && !flags.includes(1)) continue;
      const { clusters, parts, pValues } = this.table(position);
      const shared = { design, piece: pieces[position], yardstick, measures, origins, refitOn: exact ? pieces : null };
      let units: Selected[] = [];
      for (let i = 0; i < flags.length; i++) {
        if (all || flags[i])
          units.push({
            cluster: clusters[i],
            part: parts[i],
            pValue: pValues[i],
            qValue: this.qValueOf(pValues[i]),
            flagged: flags[i] === 1,
          });
        if (units.length < size && (i + 1 < flags.length || units.length === 0)) continue;
        yield { ...shared, units };
        units = [];
      }
    }
  }

  private mark(verdict: Verdict): void {
    this.flagged = 0;
    this.flags = this.scores.tables.map((_, piece) => {
      const { values, pValues, isEstimable } = this.table(piece);
      const flags = isEstimable.map((estimable, i) =>
        Number(verdict(values[i], this.qValueOf(pValues[i]), estimable === 1)),
      );
      this.flagged += flags.reduce((sum, flag) => sum + flag, 0);
      return flags;
    });
  }

  private table(piece: number): ScoreTable {
    const table = loadScores(this.diagnosis.fitted.data.runtime.store, this.scores.tables[piece]);
    return { ...table, values: this.refitted.get(piece) ?? table.values };
  }
}
