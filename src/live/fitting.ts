import type { Frame } from "../data/frame.js";
import { concatFrames, positionsWhere, takeRows } from "../data/reshape.js";
import type { Dataset } from "../dataset/dataset.js";
import { joinStaged } from "../dataset/input.js";
import { prepareDataset } from "../dataset/prepare.js";
import { UndueError } from "../errors.js";
import { storeFrames, type Piece } from "../execution/piece.js";
import type { Runtime } from "../execution/runtime.js";
import { memoryStore } from "../execution/store.js";
import { familyOf, familySpecOf } from "../families/registry.js";
import { fitModel } from "../models/fit-model.js";
import { checkOutcome } from "../models/generalised/outcome.js";
import { fitOptions } from "../models/options.js";
import { chooseModel } from "../models/registry.js";
import { calibrated, type Diagnosis } from "../scoring/diagnosis.js";
import { momentsOf, NO_MOMENTS } from "../terms/moments.js";
import { variableColumn, type Plan } from "../terms/plan.js";
import { conformed, ORIGIN, rowNumbers, skipRow } from "./intake.js";
import type { LiveSettings, Notify } from "./options.js";

/** Each frame keeps a key code of its own, so a key that comes back is a new cluster. */
export const pieceOf = (clusters: Frame[]): Piece => storeFrames(memoryStore, [concatFrames(clusters)])[0];

/** The grouping whose key closes clusters, which has to be known before there is data. */
export const keyGrouping = ({ cluster, random, groupings }: Plan): number | undefined =>
  cluster ??
  random
    .map(({ grouping }) => grouping)
    .sort((a, b) => groupings[a].columns.length - groupings[b].columns.length)
    .at(0);

/** Settles levels and columns, once for the whole stream. */
export async function settle(plan: Plan, clusters: Frame[], runtime: Runtime): Promise<Dataset> {
  const frame = concatFrames(clusters);
  const moments = plan.variables.map((_, variable) => {
    const column = frame.columns[variableColumn(plan, variable)];
    return column.kind === "number" ? momentsOf(column.values) : NO_MOMENTS;
  });
  const origins = [{ name: ORIGIN, rowBase: 0 }];
  const input = { ...joinStaged(plan, []), pieces: [pieceOf([frame])], moments, origins, rowsRead: frame.rows };
  const data = await prepareDataset(plan, input, runtime, []);
  if (data.design.nuisance)
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      "a stream takes no absorbed or crossed effects. Use nested random effects, or factor().",
    );
  if (data.design.cluster !== keyGrouping(plan))
    throw new UndueError("BAD_OPTION", "the formula does not say which grouping is outermost. Name it with --cluster.");
  return { ...data, pieces: [], isUnfinished: true };
}

export async function fitClusters(base: Dataset, clusters: Frame[], settings: LiveSettings): Promise<Diagnosis> {
  if (clusters.length === 0) throw new UndueError("NO_ROWS", "no row of the warm-up suits the model. Check --family.");
  const { coefficients, contrasts, seed } = settings;
  const fitted = await fitModel({ ...base, pieces: [pieceOf(clusters)] }, fitOptions.parse(settings));
  return calibrated(fitted, { coefficients, contrasts, seed });
}

function withoutRow(clusters: Frame[], row: number): Frame[] {
  return clusters.flatMap((cluster) => {
    const numbers = rowNumbers(cluster);
    if (!numbers.includes(row)) return [cluster];
    return cluster.rows === 1
      ? []
      : [
          takeRows(
            cluster,
            positionsWhere(cluster.rows, (i) => numbers[i] !== row),
          ),
        ];
  });
}

/** Tries some work on clusters again without each row that it objects to. Gives the clusters that are left. */
export async function skippingBadRows<T>(
  given: Frame[],
  work: (clusters: Frame[]) => Promise<T>,
  notify: Notify,
): Promise<[T, Frame[]]> {
  for (let clusters = given; ;)
    try {
      return [await work(clusters), clusters];
    } catch (error) {
      const row = (error instanceof UndueError && error.place.row) || NaN;
      if (!clusters.some((cluster) => rowNumbers(cluster).includes(row))) throw error;
      clusters = withoutRow(clusters, row);
      skipRow(notify, (error as UndueError).message, row);
    }
}

/** The clusters without the rows that the design or the family has no place for. */
export async function admitted(
  base: Dataset,
  closed: Frame[],
  settings: LiveSettings,
  notify: Notify,
): Promise<Frame[]> {
  const clusters = closed.map((cluster) => conformed(base.design, cluster, notify)).filter(({ rows }) => rows > 0);
  const family = familySpecOf(settings);
  if (!familyOf(family).response) return clusters;
  const takesFractions = chooseModel(base.design.plan, settings).abilities.includes("fractions");
  // These rows are not those that the design counted.
  const design = { ...base.design, moments: base.design.moments.map((moments) => ({ ...moments, count: Infinity })) };
  const withoutTrials = async (some: Frame[]): Promise<number[]> => {
    if (some.length === 0) return [];
    const { data } = await checkOutcome({ ...base, design, pieces: [pieceOf(some)] }, family, takesFractions);
    return [...(data.pieces[0].without?.[0] ?? [])];
  };
  const [empty, kept] = await skippingBadRows(clusters, withoutTrials, notify);
  for (const row of empty) skipRow(notify, `${ORIGIN}, row ${row}: there are no trials.`, row);
  return empty.reduce(withoutRow, kept);
}
