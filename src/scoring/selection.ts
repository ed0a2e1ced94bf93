import { partsOf, type Part } from "../deletion/local.js";
import { eigenDirections } from "../deletion/readout.js";
import { rowsOf } from "../execution/piece.js";
import { tracked } from "../execution/runtime.js";
import { SCREEN_LEVELS, type ScreenWidth } from "../nulls/null-law.js";
import { joined } from "../numerics/buffers.js";
import type { Cutoff, Totals, Verdict } from "./cutoff.js";
import {
  describeTask,
  rowsTask,
  type Described,
  type DescribeInput,
  type Selected,
  type UnitRows,
} from "./describe.js";
import { scoreUnits, withMeasures, type Diagnosis } from "./diagnosis.js";
import { qValues } from "./q-values.js";
import { loadScores, type Scores, type ScoreTable } from "./score-pass.js";

/** Which units are flagged. It keeps a byte a scored unit; the rest stays in the store. */
export class Selection {
  private readonly qValueOf: (pValue: number) => number;
  /** By piece: values that refits have replaced. */
  private readonly refitted = new Map<number, Float64Array>();
  private flags: Uint8Array[] = [];
  flagged = 0;
  readonly totals: Totals;
  readonly parts: Part[] | null;

  constructor(
    readonly diagnosis: Diagnosis,
    readonly cutoff: Cutoff,
    readonly scores: Scores,
  ) {
    const { fitted, setup } = diagnosis;
    const isByRow = fitted.data.design.unit === "row" && !setup.metric.projector && !fitted.fit.responses;
    const meanRelativeLeverage = scores.relativeLeverage / (scores.units - scores.notEstimable);
    this.totals = { units: scores.units, coefficients: fitted.names.length, isByRow, meanRelativeLeverage };
    this.parts = diagnosis.measures.includes("localInfluence")
      ? partsOf(setup, fitted.data.design, scores.unitMeat)
      : null;
    this.qValueOf = qValues(joined(scores.tables.map((_, piece) => this.table(piece).pValues)), scores.tested);
  }

  /** With `exact`, units near a cutoff on Cook's distance are refitted first, and the exact distance decides. */
  async decide(): Promise<void> {
    const { cutoff, totals } = this;
    const values = (): Float64Array =>
      joined(
        this.scores.tables.map((_, piece) => this.table(piece).values.filter((value) => !Number.isNaN(value))),
      ).sort();
    if (this.diagnosis.exact && cutoff.near && cutoff.ranking === "cook") {
      this.mark(cutoff.near(values, totals));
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
    this.mark(cutoff.verdict(values, totals));
  }

  /** The records of the flagged units, or of all, piece by piece and without their reasons. */
  describe(all: boolean, exact = this.diagnosis.exact): AsyncIterable<Described> {
    const { fitted } = this.diagnosis;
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
      runtime.executor(rowsOf(pieces) + work).map(describeTask, this.inputs(all, size, exact)),
    );
  }

  /** The rows of the flagged units that can be deleted, or with `evenSoleSupport` of them all. */
  async flaggedRows(evenSoleSupport = false): Promise<UnitRows[]> {
    const { runtime, pieces } = this.diagnosis.fitted.data;
    const found: UnitRows[][] = [];
    for await (const units of runtime.executor(rowsOf(pieces)).map(rowsTask, this.inputs(false, Infinity, false)))
      found.push(units);
    return found.flat().filter(({ isEstimable }) => isEstimable || evenSoleSupport);
  }

  /** Under a bootstrap, every unit's Cook's distance, in ascending order. */
  cooks(): Float64Array {
    return joined(this.scores.tables.map((_, piece) => this.table(piece).cooks)).sort();
  }

  private *inputs(all: boolean, size: number, exact: boolean): Iterable<DescribeInput> {
    const { fitted, setup, measures, judged } = this.diagnosis;
    const directions = measures.includes("cookComponents") ? eigenDirections(setup.metric).rows : null;
    const { design, pieces, origins } = fitted.data;
    for (const [position, flags] of this.flags.entries()) {
      if (!all && !flags.includes(1)) continue;
      const { clusters, parts, pValues, scaledCooks } = this.table(position);
      const shared = {
        design,
        ...judged[position],
        setup,
        measures,
        directions,
        parts: this.parts,
        total: this.scores.units,
        origins,
        refitOn: exact ? pieces : null,
      };
      let units: Selected[] = [];
      for (let i = 0; i < flags.length; i++) {
        if (all || flags[i])
          units.push({
            cluster: clusters[i],
            part: parts[i],
            pValue: pValues[i],
            qValue: this.qValueOf(pValues[i]),
            flagged: flags[i] === 1,
            scaledCook: scaledCooks.at(i),
          });
        if (units.length < size && (i + 1 < flags.length || units.length === 0)) continue;
        yield { ...shared, units };
        units = [];
      }
    }
  }

  mark(verdict: Verdict): void {
    this.flagged = 0;
    this.flags = this.scores.tables.map((_, piece) => {
      const { values, pValues, isEstimable, isChosen } = this.table(piece);
      const flags = isEstimable.map((estimable, i) =>
        Number(verdict(values[i], this.qValueOf(pValues[i]), estimable === 1, pValues[i], isChosen[i] === 1)),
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

/**
 * Benjamini and Hochberg's cutoff is at most alpha times the share of units that could be flagged. While that is under
 * the narrow screen's level, which is nearly always, the narrow screen loses nothing.
 */
async function screened(diagnosis: Diagnosis, cutoff: Cutoff, screen: ScreenWidth | null): Promise<Scores> {
  const { falseDiscoveryRate: alpha = 1, ranking } = cutoff;
  if (screen === null) return scoreUnits(diagnosis, null, ranking, true);
  if (cutoff.takesChosen) return scoreUnits(diagnosis, screen, ranking);
  if (alpha > SCREEN_LEVELS.wide) return scoreUnits(diagnosis, null, ranking);
  const scores = await scoreUnits(diagnosis, screen, ranking);
  const kept = (): number =>
    scores.tables.reduce((sum, ref) => sum + loadScores(diagnosis.fitted.data.runtime.store, ref).parts.length, 0);
  const isTooNarrow =
    screen === "narrow" && alpha * scores.unusual > SCREEN_LEVELS.narrow * scores.tested && kept() < scores.unusual;
  return isTooNarrow ? scoreUnits(diagnosis, "wide", ranking) : scores;
}

/** Judges every unit by a cutoff. Without a screen, every unit gets a p-value. */
export async function select(diagnosis: Diagnosis, cutoff: Cutoff, screen: ScreenWidth | null): Promise<Selection> {
  const measured = withMeasures(diagnosis, [cutoff.ranking, ...(cutoff.measures ?? [])]);
  const selection = new Selection(measured, cutoff, await screened(measured, cutoff, screen));
  await selection.decide();
  return selection;
}
