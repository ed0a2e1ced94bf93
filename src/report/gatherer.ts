import type { Witness } from "../analysis/analyse.js";
import { misfit } from "../analysis/misfit.js";
import { isRanking, type Ranking } from "../deletion/measures.js";
import type { Fitted } from "../models/fit-model.js";
import type { InfluenceRecord } from "../results.js";
import { generalReasons, type Decision } from "../rules/rule.js";
import { foldJudged, withInputRowsOf, type Diagnosis } from "../scoring/diagnosis.js";
import { curveOf } from "../terms/plan.js";
import { auditEvidence } from "./audit-evidence.js";
import { MOST_LISTED } from "./budgets.js";
import { short, type Evidence, type EvidenceRequest, type Listed, type Point } from "./evidence.js";
import { addPoint, binned } from "./grid.js";
import { handOver } from "./hand-over.js";
import { plotPass } from "./plot-pass.js";
import { tracePass } from "./trace-pass.js";

/** With fewer flags than this, the list is filled with the units that have the largest distance. */
const FEWEST_LISTED = 10;
const MOST_POINTS = 1500;
const MOST_P_VALUES = 2000;
const TRACED_ROWS = 30_000;

/** The variable to draw rows over: the time, the curve's, a random slope, or the covariate with the clearest effect. */
function axisOf({ data: { design }, summary }: Fitted): number | null {
  const { plan, levels } = design;
  const numeric = (terms: number[][]): number[] => terms.flat().filter((variable) => !levels[variable]);
  const clarity = (variable: number): number => {
    const { label } = plan.variables[variable];
    const name = summary.responses ? `${summary.responses[0]}:${label}` : label;
    return Math.abs(summary.coefficients[name] / summary.standardErrors[name]) || 0;
  };
  const slopes = numeric(plan.random.flatMap(({ terms }) => terms));
  const covariates = numeric(plan.fixed.terms).sort((a, b) => clarity(b) - clarity(a));
  return plan.time ?? curveOf(plan)?.variable ?? slopes.at(0) ?? covariates.at(0) ?? null;
}

const shortened = (point: Point): Point =>
  Object.fromEntries(Object.entries(point).map(([name, value]) => [name, short(value ?? NaN)]));

/** Gives the listed units their rows. Condensed data has none, so those clusters are read again. */
async function addRows(diagnosis: Diagnosis, listed: Listed[], background: string[]): Promise<Evidence["rows"]> {
  const { fitted, setup } = diagnosis;
  const keys = new Set([...listed.map(({ record }) => record.cluster), ...background]);
  const withRows = await withInputRowsOf(diagnosis, [...keys]);
  const { design, pieces, origins } = withRows.fitted.data;
  if (pieces.length === 0) return undefined;
  const axis = axisOf(fitted);
  const units = new Map(
    listed.map(({ record: { id, cluster, drivingResponse, topRows } }) => [id, { cluster, drivingResponse, topRows }]),
  );
  const rows = Math.min(400, Math.floor(TRACED_ROWS / listed.length));
  const request = { setup, origins, axis, units, background: new Set(background), rows };
  const traces = await foldJudged(withRows, tracePass, request, "writing");
  for (const unit of listed) {
    const found = traces.units.get(unit.record.id);
    [unit.trace, unit.record.topRows] = [found?.trace, found?.topRows ?? unit.record.topRows];
  }
  const label = (variable: number): string => design.plan.variables[variable].label;
  return {
    axis: axis === null ? null : label(axis),
    responses: design.plan.responses.map(label),
    background: traces.background,
  };
}

/** Keeps the most suspect of the records that go by, and then gathers the rest of a report's evidence. */
export class Gatherer implements Witness {
  private readonly records: InfluenceRecord[] = [];
  /** The dominant units, less those that have gone by with a flag. */
  private readonly dominant: Set<string>;

  constructor(
    private readonly decision: Decision,
    private readonly request: EvidenceRequest,
  ) {
    // An audit has compared the dominant units with their peers, and lists only its findings.
    this.dominant = new Set(decision.audited ? [] : decision.selection.scores.dominant.map(({ id }) => id));
  }

  offer(record: InfluenceRecord): void {
    if (record.flagged) this.dominant.delete(record.id);
    if (record.flagged && this.records.push(record) >= 2 * MOST_LISTED) this.trim();
  }

  finish(): Promise<string[]> {
    return handOver(this.request, (omitRows) => this.gather(omitRows));
  }

  async gather(omitRows: boolean): Promise<Evidence> {
    this.trim();
    const { diagnosis, scores, parts, cutoff } = this.decision.selection;
    const { audited } = this.decision;
    const { fitted, setup } = diagnosis;
    const { design } = fitted.data;
    const measured: Ranking[] = [
      ...new Set<Ranking>([
        "cook",
        "scaledCook",
        "leverage",
        cutoff.ranking,
        ...(diagnosis.measures as string[]).filter(isRanking),
      ]),
    ];
    const measures = [...measured, ...(parts ? ["caseWeight", "response", "direction"] : [])];
    const pairs: [string, string][] = [
      ...measures.map((name): [string, string] => ["index", name]),
      ...["size", "perturbation"].flatMap((x) => ["cook", "scaledCook"].map((y): [string, string] => [x, y])),
      ["leverage", "residual"],
    ];
    const request = {
      setup,
      rankings: [
        ...new Set<Ranking>([...measured, "perturbation", ...(design.unit === "row" ? (["residual"] as const) : [])]),
      ],
      parts,
      ids: new Set(this.records.filter(({ scope }) => scope !== "period").map(({ id }) => id)),
      dominant: this.dominant,
      pairs: scores.units - this.records.length > MOST_POINTS ? pairs : [],
      leaders: audited ? 0 : Math.max(0, FEWEST_LISTED - this.records.length - this.dominant.size),
      background: omitRows || audited ? 0 : design.cluster === undefined ? 600 : 50,
      rate: audited ? 0 : MOST_P_VALUES / scores.units,
    };
    const plots = await foldJudged(diagnosis, plotPass, request, "writing");

    const unflagged = [...plots.dominant, ...plots.leaders].sort((a, b) => (b.record.cook ?? 0) - (a.record.cook ?? 0));
    for (const { record } of unflagged) record.reasons = generalReasons(record);
    for (const { point } of plots.leaders) for (const grid of plots.grids) addPoint(grid, point, -1);
    const points = new Map(plots.found.map(({ id, point }) => [id, point]));
    const listed = [
      ...this.records.map((record) => ({
        record,
        point: record.scope === "period" ? {} : (points.get(record.id) ?? {}),
      })),
      ...unflagged,
    ].map(
      // Other sinks hold the same records, so these are copies.
      ({ record, point }): Listed => ({
        record: { ...record, ...(omitRows && { topRows: undefined }) },
        point: shortened(point),
      }),
    );
    const leaders = new Set(plots.leaders.map(({ record }) => record.id));
    return {
      listed,
      others: plots.others
        .filter(({ id }) => !leaders.has(id))
        .map(({ id, point }) => ({ id, point: shortened(point) })),
      bins: plots.grids.map(binned),
      measures,
      coefficients: fitted.names.length,
      pValues: plots.pValues.sort((a, b) => a - b).map(short),
      isSampled: request.rate < 1,
      isMisfit: misfit(this.decision).length > 0,
      audit: audited && (await auditEvidence(audited, listed, omitRows)),
      rows:
        omitRows || audited
          ? undefined
          : await addRows(
              diagnosis,
              listed,
              plots.background.map(({ key }) => key),
            ),
    };
  }

  private trim(): void {
    this.records.sort(this.decision.compare).splice(MOST_LISTED);
  }
}
