import { cellText, numberColumn, type Frame, type NumberColumn, type TextColumn } from "../data/frame.js";
import { textColumn } from "../data/text-builder.js";
import { fold, type Dataset } from "../dataset/dataset.js";
import type { LoadedPiece } from "../dataset/loaded-piece.js";
import { definePass } from "../dataset/pass.js";
import { loadNumbered, storeFrames, type Piece } from "../execution/piece.js";
import { namesIn } from "../formula/expression.js";
import type { TableColumn, TableRows } from "../metrics/table-rows.js";
import { ENOUGH_PAST } from "../series/thresholds.js";
import type { Design } from "../terms/design.js";
import { variableColumn } from "../terms/plan.js";
import { columnName } from "./columns.js";
import { storedResponse } from "./explain/stored-response.js";
import { Repeats } from "./repeats.js";

/** Each covariate costs every series a pass of the filter, and a degree of freedom. */
const MOST_COVARIATES = 12;

type ModelColumn = TableColumn & { variable: number };

function hasTwoValues({ levels, moments }: Design, variable: number): boolean {
  const { smallest, largest } = moments[variable];
  return levels[variable] ? levels[variable].values.length <= 2 : smallest === 0 && largest === 1;
}

/** The stored columns behind a model, each once, with its part in the verdict on series. */
function columnsOf(design: Design): ModelColumn[] {
  const { plan, levels } = design;
  const responses = plan.responses.map((_, response) => storedResponse(plan, response).variable);
  const columns = responses.map((variable): ModelColumn => ({
    variable,
    name: columnName(plan, variable),
    role: "measure",
  }));
  const taken = new Set([
    ...columns.map(({ name }) => name),
    ...(plan.time === undefined ? [] : namesIn(plan.variables[plan.time].expression)),
  ]);
  const ofResponses = new Set(plan.responses.flatMap((variable) => namesIn(plan.variables[variable].expression)));
  plan.variables.forEach(({ expression }, variable) => {
    if (expression.kind !== "name" || taken.has(expression.name)) return;
    taken.add(expression.name);
    const explains =
      !ofResponses.has(expression.name) && columns.filter(({ role }) => role !== "label").length <= MOST_COVARIATES;
    const role = !explains
      ? "label"
      : hasTwoValues(design, variable)
        ? "condition"
        : levels[variable]
          ? "label"
          : "covariate";
    columns.push({ variable, name: expression.name, role });
  });
  return columns;
}

function hasEnoughPast(times: Float64Array, from: number, to: number): boolean {
  return to - from >= ENOUGH_PAST && new Set(times.subarray(from, to)).size >= ENOUGH_PAST;
}

/** A loaded piece may lie in space that is used again. */
const copyOf = ({ codes, offsets, bytes }: TextColumn): TextColumn => ({
  kind: "text",
  codes: codes.slice(),
  offsets: offsets.slice(),
  bytes: bytes.slice(),
});

interface Laid {
  clusters: number;
  /** The keys of the clusters that are long enough to be series. */
  keys: string[];
  pieces: Piece[];
}

export const tableRowsPass = definePass<{ variables: number[]; wantsSeries: boolean; isDated: boolean }, Laid>(
  "audit-table-rows",
  ({ variables, wantsSeries, isDated }, { plan, cluster }) => {
    const repeats = new Repeats();
    let own: { loaded: LoadedPiece; copies: Float64Array } | undefined;
    return {
      ignoresMatrix: true,
      empty: () => ({ clusters: 0, keys: [], pieces: [] }),
      add(_, batch) {
        const { loaded, firstRow, rows } = batch;
        own ??= { loaded, copies: new Float64Array(loaded.frame.rows) };
        own.copies.set(repeats.load(batch, new Uint8Array(rows)).subarray(0, rows), firstRow);
      },
      seal(state, store) {
        if (!own) return;
        const { clusters, starts, values, rowNumbers } = own.loaded;
        const times = plan.time === undefined ? rowNumbers.map(() => NaN) : values[plan.time];
        const codes = new Int32Array(rowNumbers.length).fill(-1);
        for (let c = 0; wantsSeries && cluster !== undefined && c < clusters; c++)
          if (hasEnoughPast(times, starts[c], starts[c + 1]))
            codes.fill(state.keys.push(own.loaded.key(c)) - 1, starts[c], starts[c + 1]);
        const keys = { ...textColumn(state.keys), codes };
        const columns = [
          numberColumn(rowNumbers.slice()),
          keys,
          cluster === undefined ? keys : copyOf(own.loaded.labels(cluster)),
          numberColumn(times.slice(), isDated ? "time" : "number"),
          numberColumn(own.copies),
          ...variables.map((variable) => numberColumn(values[variable].slice())),
        ];
        Object.assign(state, { clusters, pieces: storeFrames(store, [{ rows: codes.length, columns }]) });
      },
    };
  },
  (a, b) => ({ clusters: a.clusters + b.clusters, keys: a.keys.concat(b.keys), pieces: a.pieces.concat(b.pieces) }),
);

/** The rows that the model lacks a value for. A state from an earlier release has only their times, and what they lack. */
function blankRows(
  { design, unusable, runtime }: Dataset,
  columns: ModelColumn[],
  series: Set<string>,
  wantsSeries: boolean,
): Frame[] {
  const { plan, cluster } = design;
  const frames = (unusable?.blanks ?? []).map((piece) => loadNumbered(runtime.store, piece));
  const keysOf = ({ columns: all, rows }: Frame): (string | null)[] =>
    Array.from({ length: rows }, (_, row) =>
      cluster === undefined || all.length === 3 ? null : (cellText(all[3 + cluster], row) ?? ""),
    );
  const counts = new Map<string | null, number>();
  for (const frame of frames) for (const key of keysOf(frame)) counts.set(key, (counts.get(key) ?? 0) + 1);
  for (const [key, count] of counts) if (wantsSeries && key !== null && count >= ENOUGH_PAST) series.add(key);
  return frames.map((frame) => {
    const [numbers, times, lacked] = frame.columns as NumberColumn[];
    const keys: TextColumn = textColumn(keysOf(frame).map((key) => (key !== null && series.has(key) ? key : null)));
    const values = columns.map(
      ({ variable, name, role }) =>
        frame.columns[2 + variableColumn(plan, variable)] ??
        numberColumn(
          lacked.values.map((request) => (role === "label" && plan.requests[request].name !== name ? 0 : NaN)),
        ),
    );
    return {
      rows: frame.rows,
      columns: [numbers, keys, textColumn(keysOf(frame)), times, numberColumn(new Float64Array(frame.rows)), ...values],
    };
  });
}

/** A model's rows as a table of series, with those that it cannot use. Only clusters with enough past keep their key. */
export async function tableRowsOf(data: Dataset, wantsSeries: boolean): Promise<TableRows & { modelClusters: number }> {
  const { design, origins, runtime } = data;
  const { plan, cluster } = design;
  const columns = columnsOf(design);
  const isDated = data.pieces.some(
    ({ types }) => plan.time !== undefined && types[variableColumn(plan, plan.time)] === "time",
  );
  const variables = columns.map(({ variable }) => variable);
  // A yes or a no says too little to be judged by itself.
  const canBeSeries =
    wantsSeries && !columns.some(({ variable, role }) => role === "measure" && hasTwoValues(design, variable));
  const laid = await fold(data, tableRowsPass, { variables, wantsSeries: canBeSeries, isDated }, "scoring");
  const blanks = blankRows(data, columns, new Set(laid.keys), canBeSeries);
  return {
    pieces: [...laid.pieces, ...blanks.flatMap((frame) => storeFrames(runtime.store, [frame]))],
    origins,
    keyNames: cluster === undefined ? [] : plan.groupings[cluster].columns,
    timeName: plan.time === undefined ? "" : columnName(plan, plan.time),
    spelling: plan.timeReading?.spelling,
    columns: columns.map(({ name, role }) => ({ name, role })),
    clusters: cluster === undefined ? 1 : laid.clusters,
    modelClusters: laid.clusters,
  };
}
