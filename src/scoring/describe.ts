import { LoadedPiece } from "../dataset/loaded-piece.js";
import type { Origin } from "../dataset/origins.js";
import { rowFormatOf } from "../dataset/row-formats.js";
import { exactFields } from "../deletion/exact.js";
import { localInfluence, outlierTest, type Part } from "../deletion/local.js";
import { isRanking, type Measure } from "../deletion/measures.js";
import { cookComponents, lostCoefficients, orNull, shiftFields } from "../deletion/readout.js";
import { topRows } from "../deletion/top-rows.js";
import type { Task } from "../execution/executor.js";
import type { Piece } from "../execution/piece.js";
import { runtimeWithin } from "../execution/runtime.js";
import type { Store } from "../execution/store.js";
import { ExactBootstrap } from "../nulls/bootstrap/exact.js";
import { bootstrapFields } from "../nulls/bootstrap/fields.js";
import type { InfluenceRecord } from "../results.js";
import type { Design } from "../terms/design.js";
import { Assessor, type JudgingSetup } from "./assessor.js";

/** A unit that is to be written, with what the rule made of it. */
export interface Selected {
  cluster: number;
  part: number;
  pValue: number;
  qValue: number;
  flagged: boolean;
  /** If the pass that scored it has kept this. */
  scaledCook?: number;
}

export interface DescribeInput {
  design: Design;
  piece: Piece;
  base: number;
  unseen?: Float64Array;
  setup: JudgingSetup;
  measures: Measure[];
  /** For `cookComponents`, the eigenvectors of the information. */
  directions: Float64Array | null;
  /** For `localInfluence`. */
  parts: Part[] | null;
  /** The number of units in all. */
  total: number;
  origins: Origin[];
  /** In the piece's order, which is what lets neighbours be loaded together. */
  units: Selected[];
  /** All the data, if units are to be refitted. */
  refitOn: Piece[] | null;
}

export interface Described {
  records: InfluenceRecord[];
  /** Where each unit first appears in the input. */
  firstRows: number[];
}

/** The rows of a unit, and the position among the data's pieces of the one that holds them. */
export interface UnitRows {
  base: number;
  cluster: string;
  rows: Float64Array;
  pValue: number;
  isEstimable: boolean;
}

function recordOf(
  assessor: Assessor,
  { pValue, qValue, flagged, scaledCook }: Selected,
  { measures, directions, parts, total }: DescribeInput,
): InfluenceRecord {
  const { unit, deletion } = assessor;
  const record: InfluenceRecord = {
    id: unit.id(),
    cluster: unit.clusterKey(),
    size: unit.rowCount(),
    status: deletion.isEstimable ? "ok" : "not-estimable",
    flagged,
    reasons: [],
    cook: orNull(assessor.measure("cook")),
    leverage: deletion.leverage,
    scaledCook: orNull(scaledCook ?? assessor.measure("scaledCook")),
    pValue: orNull(pValue),
    qValue: orNull(qValue),
    ...shiftFields(assessor.setup, deletion),
  };
  if (!deletion.isEstimable) record.lostCoefficients = lostCoefficients(assessor.setup, deletion);
  for (const measure of measures)
    if (isRanking(measure)) Object.assign(record, { [measure]: orNull(assessor.measure(measure)) });
  if (directions) record.cookComponents = deletion.isDefined ? cookComponents(directions, deletion) : null;
  if (parts) record.localInfluence = localInfluence(parts, assessor);
  if (measures.includes("outlierTest")) record.outlierTest = outlierTest(assessor, total);
  return record;
}

const BATCH_ROWS = 512;

/** Goes to each selected unit in turn, and deletes it. */
function* visits(
  { design, piece, units, refitOn }: DescribeInput,
  assessor: Assessor,
  store: Store,
): Iterable<Selected> {
  const loaded = new LoadedPiece(design, piece, store);
  let [first, end, current] = [0, 0, -1];
  for (const [i, selected] of units.entries()) {
    if (selected.cluster >= end) {
      // Neighbours are loaded together, which is faster. A refit needs its cluster alone in a batch.
      [first, end] = [selected.cluster, selected.cluster + 1];
      for (
        let j = i;
        !refitOn && units[j]?.cluster <= end && loaded.starts[end] - loaded.starts[first] < BATCH_ROWS;
        j++
      )
        end = units[j].cluster + 1;
      assessor.unit.load(loaded.batch(first, end));
    }
    if (selected.cluster !== current) assessor.unit.focus((current = selected.cluster) - first);
    assessor.delete(selected.part);
    yield selected;
  }
}

export const rowsTask: Task<DescribeInput, UnitRows[]> = {
  name: "unit-rows",
  run(input, { store }) {
    const assessor = new Assessor(input.setup, input.design, input.unseen);
    const { unit, deletion } = assessor;
    const found: UnitRows[] = [];
    for (const { pValue } of visits(input, assessor, store))
      found.push({
        base: input.base,
        cluster: unit.clusterKey(),
        rows: unit.rowNumbers(),
        pValue,
        isEstimable: deletion.isEstimable,
      });
    return found;
  },
};

/** Makes the full records of some units of one piece. */
export const describeTask: Task<DescribeInput, Described> = {
  name: "describe",
  async run(input, context) {
    const { design, setup, origins, refitOn } = input;
    const { fit, bootstrap } = setup;
    const assessor = new Assessor(setup, design, input.unseen);
    const { unit, deletion } = assessor;
    // A unit that was set aside is in no fit to be taken out of.
    const data = refitOn && !input.unseen ? { design, pieces: refitOn, runtime: runtimeWithin(context) } : null;
    const refits = data && bootstrap && new ExactBootstrap(setup, data, bootstrap, context);
    const described: Described = { records: [], firstRows: [] };
    for (const selected of visits(input, assessor, context.store)) {
      const record = recordOf(assessor, selected, input);
      let references = bootstrap ? assessor.references() : null;
      if (selected.flagged && rowFormatOf(design).isOneToOne)
        record.topRows = topRows(assessor, origins, record.drivingResponse);
      const removal = { batch: unit.batch, rows: unit.rows && unit.rows.slice(0, unit.size) };
      if (data)
        Object.assign(
          record,
          deletion.isEstimable ? await exactFields(fit, deletion.projector, data, removal) : { cookExact: null },
        );
      if (refits && references) references = record.cookExact === null ? null : await refits.of(unit, references);
      if (bootstrap) Object.assign(record, bootstrapFields(references, record.cookExact ?? record.cook ?? NaN));
      described.records.push(record);
      described.firstRows.push(unit.lowestRowNumber());
    }
    return described;
  },
};
