import { medianOf } from "../numerics/order.js";
import { asinh } from "../numerics/special.js";
import { judgeSeries } from "../series/judge.js";
import { characterOf } from "../series/scale.js";
import type { Break, Series, SeriesVerdict, Standard } from "../series/series.js";
import { CENTRE_SPREAD, FEWEST_PERIODS, UNKNOWN_SPREAD } from "../series/thresholds.js";
import type { Filters } from "../series/variances.js";
import type { NotJudged } from "../results.js";
import { withStretches } from "./coarse.js";
import { splitBreaks } from "./followed.js";
import { addUnjudged, ROW_COUNT, type Incident } from "./incident.js";
import type { Layout } from "./layout.js";
import { readingsOf, withinCells, type WithinCells } from "./readings.js";
import type { SeriesCells } from "./series-cells.js";
import { corrected, type Common, type SharedBreak } from "./shared-breaks.js";

/** A column, or the row count, with all that its series are judged by. */
export interface Metric {
  column: number;
  standard: Standard;
  common?: Common;
}

/** One series' verdict in one metric. */
export interface LevelVerdict {
  incidents: Incident[];
  actual: Float64Array;
  /** Undefined where the period was not judged. */
  band(t: number): [expected: number, lower: number, upper: number] | undefined;
}

export interface LevelContext {
  layout: Layout;
  filters: Filters;
  chance: number;
  notJudged: NotJudged;
}

/**
 * If a share f of a cell's rows is off by L, its centre moves by f L and its variance grows by f (1 - f) L². So where
 * the variance has grown, this gives the centre of the rows that are off, provided that they stand apart.
 */
function centreOfMoved(
  actual: number,
  expected: number,
  excess: number,
  { usual }: WithinCells,
  floor: number,
): number | undefined {
  const shift = asinh(actual / floor) - asinh(expected / floor);
  const size = shift + excess / shift;
  return shift / size < 0.9 && size * size > 25 * usual ? floor * Math.sinh(asinh(expected / floor) + size) : undefined;
}

function borrowedOf(column: number, layout: Layout, values: Float64Array, within?: WithinCells): Series["borrowed"] {
  if (!within) return undefined;
  const size = medianOf(values.map(Math.abs));
  const absolute = CENTRE_SPREAD * Math.sqrt(within.usual) * Math.hypot(size, layout.columns[column].floor);
  return { relative: Math.min(UNKNOWN_SPREAD, absolute / size), absolute };
}

/** Judges the level of one metric of one series. `breaks` are the shared ones that apply to it, with their positions. */
export function judgeLevels(
  series: SeriesCells,
  { column, standard, common }: Metric,
  breaks: [number, SharedBreak][],
  { layout, filters, chance, notJudged }: LevelContext,
): LevelVerdict {
  const { first } = series;
  const { actual, values: judged, stuck, zeros } = readingsOf(series, column, layout, chance);
  const values = corrected(
    judged,
    first,
    breaks.map(([, each]) => each),
    common?.isLog ?? true,
  );
  const within = withinCells(series, column, layout, values);
  const isMeasure = column === ROW_COUNT || layout.columns[column].role === "measure";
  const present = values.filter((value) => value === value).length;
  // Steady whole numbers stay whole for the model, which reads their step from them.
  const { step, sign } = characterOf(judged);
  const input: Series = {
    first,
    values: step > 0 && values !== judged ? values.map((value) => Math.round(value / step) * step) : values,
    errors: within?.errors,
    isCount: !within && step === 0 && layout.columns[column]?.isWhole,
    isSigned: within && !layout.columns[column].isLog && sign === 0,
    shared: common?.shared && { values: series.within(common.shared), isLog: common.isLog },
    borrowed: common?.borrowed ?? borrowedOf(column, layout, values, within),
    ...(isMeasure ? series.explanations() : { covariates: [] }),
  };
  const canJudge = present >= FEWEST_PERIODS || (present === 2 && (within ?? common?.borrowed) !== undefined);
  const verdict: SeriesVerdict | undefined = canJudge
    ? withStretches(judgeSeries(input, standard, filters), input, standard, layout.grid)
    : undefined;
  if (isMeasure && column !== ROW_COUNT) {
    addUnjudged(notJudged, "series", "too few periods", Number(!verdict));
    addUnjudged(notJudged, "rows", "zero is usual in their series", zeros);
  }
  // A shared step that has lasted is the new level, so from its second period on it is expected.
  const lasting = breaks.map(([, each]) => each).filter(({ holdsRows }) => !holdsRows);
  const restoring = lasting.map((each) => ({
    ...each,
    changes: each.changes.map((change, i) => (i > 0 ? -change : 0)),
  }));
  const restored = (fitted: Float64Array): Float64Array =>
    corrected(fitted, first, restoring, common?.isLog ?? true, judged);
  const expected = restored(verdict?.expected ?? values);

  const incidentOf = ({ from, until, side, score, limit, holdsRows, level }: Break): Incident => {
    const to = (holdsRows ? until : from) + 1;
    const incident: Incident = {
      ...{ kind: "level", column, series: 0, from: first + from, until: first + until, side, score, limit, holdsRows },
      actual: level === undefined ? actual.slice(from, to) : restored(values.with(from, level)).slice(from, to),
      expected: expected.slice(from, to),
      isSigned: sign === 0,
    };
    const moved = incident.actual.map((value, i) =>
      within && holdsRows
        ? (centreOfMoved(
            value,
            expected[from + i],
            within.variances[from + i] - within.usual,
            within,
            layout.columns[column].floor,
          ) ?? NaN)
        : NaN,
    );
    return moved.some(Number.isNaN) ? incident : { ...incident, actual: moved, isPartial: true };
  };
  const measured = (incident: Incident): Incident => ({
    ...incident,
    ...verdict?.influence(incident.from - first, incident.actual),
  });

  const { followed, own } = splitBreaks(breaks, verdict?.breaks ?? [], {
    first,
    actual,
    expected,
    isLog: common?.isLog ?? true,
  });
  const incidents = [
    ...followed.map(([position, part]) => ({ ...measured(incidentOf(part)), shared: position })),
    ...own.map(incidentOf).map(measured),
  ];
  for (const { from, until, length, holdsRows } of stuck)
    incidents.push({
      ...incidentOf({ from, until, side: 0, score: length, limit: 0, holdsRows }),
      kind: "stuck",
    });

  return {
    incidents,
    actual,
    band(t) {
      if (!verdict || (actual[t] === 0 && Number.isNaN(values[t]))) return undefined;
      const [own, [lower, upper]] = [verdict.expected[t], verdict.band(t)];
      const moved = (edge: number): number =>
        common?.isLog && own !== 0 ? (edge * expected[t]) / own : edge + expected[t] - own;
      return [expected[t], moved(lower), moved(upper)];
    },
  };
}
