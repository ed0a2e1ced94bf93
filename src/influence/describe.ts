import type { Piece } from "../data/piece.js";
import type { Design } from "../design/design.js";
import { Partition } from "../design/partition.js";
import type { Task } from "../execution/executor.js";
import { runtimeWithin } from "../execution/runtime.js";
import { byName } from "../models/fit-model.js";
import { modelOf } from "../models/registry.js";
import { factored } from "../numerics/cholesky.js";
import { addScaled, product } from "../numerics/dense.js";
import type { Measure } from "../options.js";
import type { Rowset } from "../prepare/dataset.js";
import type { Origin } from "../prepare/input.js";
import type { InfluenceRecord } from "../results.js";
import { Assessor, type Yardstick } from "./assessor.js";
import { topRows } from "./top-rows.js";

/** A unit that is to be written, with what the rule made of it. */
export interface Selected {
  cluster: number;
  part: number;
  pValue: number;
  qValue: number;
  flagged: boolean;
}

export interface DescribeInput {
  design: Design;
  piece: Piece;
  yardstick: Yardstick;
  measures: Measure[];
  origins: Origin[];
  /** In the partition's order. */
  units: Selected[];
  /** All the data, if units are to be refitted. */
  refitOn: Piece[] | null;
}

export interface Described {
  records: InfluenceRecord[];
  /** Where each unit first appears in the input. */
  firstRows: number[];
}

const orNull = (value: number): number | null => (Number.isFinite(value) ? value : null);

function recordOf(assessor: Assessor, { pValue, qValue, flagged }: Selected, measures: Measure[]): InfluenceRecord {
  const { unit, deletion } = assessor;
  const { names, standardErrors } = assessor.yardstick.metric;
  const changes = deletion.isDefined ? assessor.changes() : null;
  const record: InfluenceRecord = {
    id: unit.id(),
    cluster: unit.clusterKey(),
    size: unit.size,
    status: deletion.isEstimable ? "ok" : "not-estimable",
    flagged,
    reasons: [],
    cook: orNull(assessor.measure("cook")),
    leverage: deletion.leverage,
    scaledCook: orNull(assessor.measure("scaledCook")),
    pValue: orNull(pValue),
    qValue: orNull(qValue),
    dfbeta: changes && byName(names, changes),
    dfbetas:
      changes &&
      byName(
        names,
        changes.map((change, i) => change / standardErrors[i]),
      ),
  };
  if (!deletion.isEstimable) record.lostCoefficients = assessor.lostCoefficients();
  for (const measure of measures)
    if (measure !== "influenceProbability") Object.assign(record, { [measure]: orNull(assessor.measure(measure)) });
  return record;
}

/** Cook's distance from a refit, in the metric of the full fit. `root` is L, where F = LLᵀ. */
async function exactCook(
  { unit, deletion, yardstick: { fit } }: Assessor,
  root: Float64Array,
  data: Rowset,
): Promise<number | null> {
  if (!deletion.isEstimable) return null;
  const without = await modelOf(fit).refit(fit, data, {
    batch: unit.batch,
    rows: unit.rows && unit.rows.slice(0, unit.size),
  });
  return (
    without &&
    orNull(deletion.lengthOf(product(addScaled(without, fit.estimate, -1), root, deletion.p), 0) / deletion.k)
  );
}

/** Makes the full records of some units of one partition. */
export const describeTask: Task<DescribeInput, Described> = {
  name: "describe",
  async run({ design, piece, yardstick, measures, origins, units, refitOn }, context) {
    const partition = new Partition(design, piece, context.store);
    const assessor = new Assessor(yardstick, design);
    const { unit } = assessor;
    const root = refitOn && factored(yardstick.fit.information, design.basis.size);
    const described: Described = { records: [], firstRows: [] };
    let loaded = -1;
    for (const selected of units) {
      if (selected.cluster !== loaded) {
        unit.load(partition.batch((loaded = selected.cluster), loaded + 1));
        unit.focus(0);
      }
      assessor.delete(selected.part);
      const record = recordOf(assessor, selected, measures);
      if (selected.flagged) record.topRows = topRows(assessor, origins);
      if (root)
        record.cookExact = await exactCook(assessor, root, {
          design,
          pieces: refitOn,
          runtime: runtimeWithin(context),
        });
      let first = Infinity;
      for (let i = 0; i < unit.size; i++) first = Math.min(first, unit.rowNumber(unit.row(i)));
      described.records.push(record);
      described.firstRows.push(first);
    }
    return described;
  },
};
