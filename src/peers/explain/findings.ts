import { positionsWhere } from "../../data/reshape.js";
import { foldEach, type Dataset } from "../../dataset/dataset.js";
import { count } from "../../numerals.js";
import { joined } from "../../numerics/buffers.js";
import { medianOf } from "../../numerics/order.js";
import type { Finding } from "../../results.js";
import { variableColumn } from "../../terms/plan.js";
import { periodLabel, timeLabel } from "../../time/grid.js";
import { periodSubject, type SeriesFinding } from "../../verdict/findings.js";
import { MOST_EXAMPLES, suspectRow, type Explained } from "../../verdict/suspects.js";
import { columnName } from "../columns.js";
import type { Searched } from "../search.js";
import { clusterFaultPass } from "./cluster-fault.js";
import type { Fault } from "./fault.js";
import { sentenceOf } from "./wording.js";

/** A finding, with the positions of its first and its last period if the verdict on series gave it, or it is a period's. */
export type Placed = Explained & Partial<Pick<SeriesFinding, "from" | "until" | "of">>;

export interface Explanations {
  /** By the key of the cluster or the name of the segment, and by the position of the first period. */
  clusters: Map<string, Placed>;
  periods: Map<number, Placed>;
}

/** Short clusters share few periods, so it takes this many that break in one, or half of all, to make it no coincidence. */
const MANY_ALIKE = 10;

function explained(
  id: string,
  subject: string,
  fault: Fault,
  { design, origins, pieces }: Dataset,
  where?: string,
): Explained {
  const { plan } = design;
  const isDated = pieces.some(
    ({ types }) => plan.time !== undefined && types[variableColumn(plan, plan.time)] === "time",
  );
  const label = (time: number): string => timeLabel({ isDated }, time);
  const { test, score, peers } = fault.failure;
  const finding: Finding = {
    message: "",
    column: fault.column,
    rows: fault.rows.length,
    ...fault.size,
    ...(!Number.isNaN(fault.span[0]) && { since: label(fault.span[0]), until: label(fault.span[1]) }),
    evidence: { test, score, peers },
    examples: fault.examples.map((example) => suspectRow(example, origins, label)),
  };
  return {
    id,
    pattern: fault.pattern,
    rows: fault.rows,
    finding: { ...finding, message: sentenceOf(subject, fault, finding, where) },
  };
}

/** The faults of many clusters in one period as one. */
function together(faults: [key: string, fault: Fault][]): Fault {
  const all = faults.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, fault]) => fault);
  const [first] = all;
  const middle = (name: "factor" | "shift"): number => medianOf(all.map(({ size }) => size[name] ?? NaN));
  const size = first.size.factor
    ? { factor: middle("factor") }
    : first.size.shift
      ? { shift: middle("shift") }
      : first.size;
  return {
    ...first,
    size,
    pattern: size.factor && first.pattern !== "covariate" ? "scaled" : first.pattern,
    rows: joined(all.map(({ rows }) => rows)).sort(),
    outOf: all.reduce((sum, { outOf }) => sum + outOf, 0),
    examples: faults.slice(0, MOST_EXAMPLES).map(([cluster, { examples }]) => ({ ...examples[0], cluster })),
  };
}

/** Two findings of one name as one. The first gives it its pattern and size. */
function merged(main: Placed, other: Placed | undefined): Placed {
  if (!other) return main;
  const rows = Float64Array.from(new Set(joined([main.rows, other.rows]))).sort();
  const message = `${main.finding.message} Also, ${other.finding.message.replace(/^.*?: /s, "")}`;
  return { ...other, ...main, rows, finding: { ...main.finding, rows: rows.length, message } };
}

async function clusterFaults(data: Dataset, searched: Searched): Promise<[key: string, fault: Fault][]> {
  const { overview, columns, views, clusters: failures, located } = searched;
  const { rows = [], variables = [] } = data.unusable?.impossible ?? {};
  const request = {
    overview,
    columns,
    views,
    failures,
    impossible: new Map(rows.map((row, i) => [row, variables[i]])),
  };
  const holding = positionsWhere(located.length, (i) => located[i].ofClusters.length > 0);
  if (holding.length === 0) return [];
  const some = { ...data, design: searched.clean.data.design, pieces: Array.from(holding, (i) => data.pieces[i]) };
  return foldEach(some, clusterFaultPass, (i) => ({ ...request, rows: located[holding[i]].ofClusters }), "writing");
}

/** Names the fault in each cluster that the search found, and joins those to the findings on series. `data` has every row. */
export async function explainFindings(
  data: Dataset,
  searched: Searched,
  ofSeries: SeriesFinding[] = [],
): Promise<Explanations> {
  const { plan, cluster } = data.design;
  const { grid, clusters } = searched.overview;
  const all: Explanations = { clusters: new Map(), periods: new Map() };
  for (const found of ofSeries)
    if (found.of === "period") all.periods.set(found.from, found);
    else all.clusters.set(found.id, found);

  const alike = new Map<string, [key: string, fault: Fault][]>();
  for (const [key, fault] of await clusterFaults(data, searched)) {
    const { periods, column, size, isImpossible, pattern } = fault;
    const side = size.value ?? Math.sign(size.shift ?? (size.factor ?? 1) - 1);
    const name =
      periods.length === 1 && periods[0] >= 0
        ? JSON.stringify([periods, column, side, isImpossible, pattern === "duplicated"])
        : `alone ${key}`;
    (alike.get(name) ?? alike.set(name, []).get(name))?.push([key, fault]);
  }
  for (const faults of alike.values()) {
    if (grid && faults.length >= Math.min(MANY_ALIKE, Math.max(3, clusters / 2))) {
      const [fault, from] = [together(faults), faults[0][1].periods[0]];
      const subject = periodSubject(grid, from, plan.time === undefined ? "" : columnName(plan, plan.time));
      const where = `in ${count(fault.rows.length, "row")} of ${count(faults.length, "cluster")}`;
      all.periods.set(
        from,
        merged(
          { ...explained(periodLabel(grid, from), subject, fault, data, where), from, until: from },
          all.periods.get(from),
        ),
      );
      continue;
    }
    for (const [key, fault] of faults) {
      // A name speaks for itself, and a number needs its column.
      const subject = /^\p{L}/u.test(key)
        ? key
        : `${cluster === undefined ? "row" : plan.groupings[cluster].name} ${key}`;
      const [own, other] = [explained(key, subject, fault, data), all.clusters.get(key)];
      all.clusters.set(key, merged(own, other));
    }
  }
  return all;
}
