import { definePass } from "../dataset/pass.js";
import { localInfluence, type Part } from "../deletion/local.js";
import type { Ranking } from "../deletion/measures.js";
import { orNull, shiftFields } from "../deletion/readout.js";
import { dot } from "../numerics/dense.js";
import type { InfluenceRecord } from "../results.js";
import { Assessor, type JudgingSetup } from "../scoring/assessor.js";
import type { Listed, Plotted, Point } from "./evidence.js";
import { addPoint, emptyGrid, mergeGrids, type Grid } from "./grid.js";
import { lotOf } from "./sampling.js";

export interface PlotRequest {
  setup: JudgingSetup;
  rankings: Ranking[];
  parts: Part[] | null;
  /** The flagged units that are listed. */
  ids: Set<string>;
  /** The unflagged units that are dominant, which are listed too. */
  dominant: Set<string>;
  /** The pairs of measures to bin the others on. With none, their points are kept. */
  pairs: [string, string][];
  /** How many of the others to describe, and how many clusters to draw. */
  leaders: number;
  background: number;
  /** The share of the units whose p-value is wanted. */
  rate: number;
  unseen?: Float64Array;
}

export interface Plots {
  found: Plotted[];
  others: Plotted[];
  grids: Grid[];
  dominant: Listed[];
  leaders: Listed[];
  background: { key: string; lot: number }[];
  pValues: number[];
}

/** The root mean square of the unit's whitened residuals, which is near 1 if the model suits it. */
function typicalResidual({ deletion, unit }: Assessor): number {
  const { p, responses } = deletion;
  const { matrix, at, rows } = deletion.unit;
  let squares = 0;
  for (let row = 0, from = at + p; row < rows; row++, from += p + responses)
    squares += dot(matrix, from, matrix, from, responses);
  return Math.sqrt(squares / (responses * (unit.batch.tallies ? unit.rowCount() : rows)));
}

function pointOf(assessor: Assessor, { rankings, parts }: PlotRequest): Point {
  const { unit } = assessor;
  const point: Point = { index: unit.rowNumber(unit.row(0)), size: unit.rowCount() };
  const put = (name: string, value: number): void => void (Number.isFinite(value) && (point[name] = value));
  if (!rankings.includes("residual")) put("residual", typicalResidual(assessor));
  for (const name of rankings) put(name, assessor.measure(name));
  if (parts) for (const [name, value] of Object.entries(localInfluence(parts, assessor))) put(name, value as number);
  return point;
}

function unflaggedRecord(assessor: Assessor, point: Point): InfluenceRecord {
  const { unit, deletion, setup } = assessor;
  return {
    id: unit.id(),
    cluster: unit.clusterKey(),
    size: unit.rowCount(),
    status: "ok",
    flagged: false,
    reasons: [],
    cook: point.cook ?? null,
    leverage: deletion.leverage,
    scaledCook: point.scaledCook ?? null,
    ...shiftFields(setup, deletion),
    pValue: orNull(assessor.pValue()),
    qValue: null,
  };
}

const byDistance = (a: Listed, b: Listed): number => (b.record.cook ?? 0) - (a.record.cook ?? 0);
const byLot = (a: { lot: number }, b: { lot: number }): number => a.lot - b.lot;

/** Deletes every unit, and keeps what the plots need. Its state carries the limits that merging keeps to. */
export const plotPass = definePass<PlotRequest, Plots & { most: [leaders: number, background: number] }>(
  "report-plots",
  (request, design) => {
    const assessor = new Assessor(request.setup, design, request.unseen);
    const { unit, deletion } = assessor;

    function visit({ found, others, grids, dominant, leaders, background, pValues }: Plots): void {
      const lot = lotOf(unit.rowNumber(unit.row(0)));
      const [id, point] = [unit.id(), pointOf(assessor, request)];
      const pValue = lot < request.rate ? assessor.pValue() : NaN;
      if (!Number.isNaN(pValue)) pValues.push(pValue);
      if (request.ids.has(id)) return void found.push({ id, point });
      if (request.dominant.has(id) && deletion.isEstimable)
        return void dominant.push({ record: unflaggedRecord(assessor, point), point });
      if (grids.length === 0) others.push({ id, point });
      for (const grid of grids) addPoint(grid, point);
      if (
        request.leaders > 0 &&
        deletion.isEstimable &&
        (point.cook ?? -1) > (leaders[request.leaders - 1]?.point.cook ?? -1)
      ) {
        leaders.push({ record: unflaggedRecord(assessor, point), point });
        leaders.sort(byDistance).splice(request.leaders);
      }
      if (request.background > 0 && unit.part === 0 && lot < (background[request.background - 1]?.lot ?? 1)) {
        background.push({ key: unit.clusterKey(), lot });
        background.sort(byLot).splice(request.background);
      }
    }

    return {
      empty: () => ({
        found: [],
        others: [],
        grids: request.pairs.map(([x, y]) => emptyGrid(x, y)),
        dominant: [],
        leaders: [],
        background: [],
        pValues: [],
        most: [request.leaders, request.background],
      }),
      add: (state, batch) => assessor.each(batch, () => visit(state)),
    };
  },
  (a, b) => ({
    found: a.found.concat(b.found),
    others: a.others.concat(b.others),
    grids: a.grids.map((grid, i) => mergeGrids(grid, b.grids[i])),
    dominant: a.dominant.concat(b.dominant).sort(byDistance),
    leaders: a.leaders.concat(b.leaders).sort(byDistance).slice(0, a.most[0]),
    background: a.background.concat(b.background).sort(byLot).slice(0, a.most[1]),
    pValues: a.pValues.concat(b.pValues),
    most: a.most,
  }),
);
