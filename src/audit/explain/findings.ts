import { positionsWhere } from "../../data/reshape.js";
import { fold, foldEach, type Dataset } from "../../dataset/dataset.js";
import { locateRow } from "../../dataset/origins.js";
import { orNull } from "../../deletion/readout.js";
import type { Finding } from "../../results.js";
import { eachBlank, periodLabel, periodOf, timeLabel, type Calendar } from "../calendar.js";
import { columnName } from "../columns.js";
import type { Failure } from "../failure.js";
import { Residuals } from "../residuals.js";
import type { Searched } from "../search.js";
import { clusterFaultPass, type ExplainRequest } from "./cluster-fault.js";
import type { Fault, Suspects } from "./fault.js";
import { periodFault, periodFaultPass, plainest } from "./period-fault.js";
import { storedResponse } from "./stored-response.js";
import { sentenceOf } from "./wording.js";

/** A flagged cluster or period, explained. */
export interface Explained extends Suspects {
  finding: Finding;
}

export interface Explanations {
  /** By the cluster's key, and by the period's position. */
  clusters: Map<string, Explained>;
  periods: Map<number, Explained>;
}

function explained(
  id: string,
  fault: Fault,
  { design, origins }: Dataset,
  calendar: Calendar,
  isPeriod: boolean,
): Explained {
  const { plan, cluster } = design;
  const label = (time: number): string | undefined => (Number.isNaN(time) ? undefined : timeLabel(calendar, time));
  const { test, score, peers } = fault.failure;
  const finding: Finding = {
    message: "",
    column: fault.column,
    rows: fault.rows.length,
    ...fault.size,
    ...(plan.time !== undefined && { since: label(fault.span[0]), until: label(fault.span[1]) }),
    evidence: { test, score, peers },
    examples: fault.examples.map(({ row, cluster: key, time, value, expected }) => ({
      row,
      ...locateRow(origins, row),
      ...(key !== undefined && cluster !== undefined && { cluster: key }),
      ...(plan.time !== undefined && { time: label(time) }),
      value: orNull(value),
      expected: orNull(expected),
    })),
  };
  const column = isPeriod
    ? calendar.loads
      ? "The load"
      : columnName(plan, plan.time ?? 0)
    : cluster === undefined
      ? "row"
      : plan.groupings[cluster].name;
  // A name or a date speaks for itself, and a number needs its column.
  const speaks = isPeriod ? calendar.isDated && !calendar.loads : /^\p{L}/u.test(id);
  const isSpan = isPeriod && (calendar.bin === "week" || calendar.bin === "month");
  const subject = isSpan ? `The ${calendar.bin} from ${id}` : speaks ? id : `${column} ${id}`;
  return {
    id,
    pattern: fault.pattern,
    rows: fault.rows,
    finding: { ...finding, message: sentenceOf(subject, fault, finding, isPeriod) },
  };
}

async function periodFaults(data: Dataset, searched: Searched, request: ExplainRequest): Promise<[number, Fault][]> {
  const { plan } = data.design;
  const { calendar } = searched.overview;
  const views = searched.views.periods ?? searched.views.clusters;
  const owners = [...new Set(searched.periods.map(({ owner }) => owner))];
  const failures = new Map(
    owners.map((period) => [period, plainest(searched.periods.filter(({ owner }) => owner === period))]),
  );
  const wanted = new Map(
    [...failures].map(([period, { variable, view = 0 }]) => [period, { covariate: variable, view }]),
  );
  const gathered = await fold(data, periodFaultPass, { ...request, views, periods: wanted }, "writing");
  const blanks = new Map(owners.map((period) => [period, new Map<string, number[]>()]));
  eachBlank(data, (row, time, lacked) => {
    const [byColumn, { name }] = [blanks.get(periodOf(calendar, time, row)), plan.requests[lacked]];
    (byColumn?.get(name) ?? byColumn?.set(name, []).get(name))?.push(row);
  });
  return [...gathered].map(([period, rows]) => {
    const failure = failures.get(period) as Failure;
    const view = views[failure.view ?? 0];
    const stored = storedResponse(plan, view.response);
    const time = calendar.loads ? NaN : calendar.starts[period];
    const subject = {
      name: failure.variable === undefined ? stored.name : columnName(plan, failure.variable),
      isLog: stored.isLogged || new Residuals(view).isLog,
    };
    return [period, periodFault(failure, rows, blanks.get(period) ?? new Map<string, number[]>(), time, subject)];
  });
}

/** Names the fault in everything that the search found, and lists its suspect rows. `all` has every row. */
export async function explainFindings(all: Dataset, searched: Searched): Promise<Explanations> {
  const { overview, columns, views, clusters: failures, located } = searched;
  const data = { ...all, design: searched.clean.data.design };
  const { rows = [], variables = [] } = data.unusable?.impossible ?? {};
  const request = {
    overview,
    columns,
    views: views.clusters,
    impossible: new Map(rows.map((row, i) => [row, variables[i]])),
  };
  const holding = positionsWhere(located.length, (i) => located[i].ofClusters.length > 0);
  const some = { ...data, pieces: Array.from(holding, (i) => data.pieces[i]) };
  const ofClusters =
    holding.length === 0
      ? []
      : await foldEach(
          some,
          clusterFaultPass,
          (i) => ({ ...request, failures, rows: located[holding[i]].ofClusters }),
          "writing",
        );
  const ofPeriods = searched.periods.length === 0 ? [] : await periodFaults(data, searched, request);
  const { calendar } = overview;
  return {
    clusters: new Map(ofClusters.map(([key, fault]) => [key, explained(key, fault, data, calendar, false)])),
    periods: new Map(
      ofPeriods.map(([period, fault]) => [
        period,
        explained(periodLabel(calendar, period), fault, data, calendar, true),
      ]),
    ),
  };
}
