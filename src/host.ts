// What pipelines/ may use of src/ besides its public names. Nothing here is public, so any of it may change.
export { analysisOptions, describeIssue, validated } from "./analysis/options.js";
export { isArrowBatch } from "./data/arrow.js";
export { cellText, entryText, numberLabel, type Column, type Frame } from "./data/frame.js";
export { FrameAssembler, isSource, iterate, type Pullable, type Rows } from "./data/inputs.js";
export { objectColumns } from "./data/objects.js";
export { positionsWhere, takeRows } from "./data/reshape.js";
export { findColumn, type ColumnRequest, type SourceContext } from "./data/source.js";
export { SuspectRows } from "./data/suspect-rows.js";
export { asLabels } from "./data/text-builder.js";
export {
  condensedDataset,
  conformed,
  extendStatistics,
  regrouped,
  soughtClusters,
  startStatistics,
  type ClusterStatistics,
} from "./dataset/cluster-statistics.js";
export type { Dataset, LastFit } from "./dataset/dataset.js";
export { joinStaged, stageSource, type StagedInput } from "./dataset/input.js";
export type { Origin } from "./dataset/origins.js";
export { prepareDataset } from "./dataset/prepare.js";
export { diagnoseOptions } from "./deletion/options.js";
export { withoutDisposal } from "./execution/runtime.js";
export { fitsOf } from "./fits.js";
export { hasDot, hasPi, withPiColumn, withoutDot } from "./formula/dot.js";
export { evaluateNumbers } from "./formula/evaluate.js";
export { namesIn, requestsIn } from "./formula/expression.js";
export { parseFilter, rowsWhere } from "./formula/filter.js";
export { parseAnswer, parseNumber } from "./formula/spelling.js";
export { decodeState, parsedJson } from "./live/checkpoint.js";
export { liveModelOptions, liveRunOptions, type LiveSettings, type Notify } from "./live/options.js";
export { readTable } from "./metrics/read-table.js";
export { fitOptions } from "./models/options.js";
export { fitsCondensedRows } from "./models/registry.js";
export { checkedMemory, type Memory } from "./nightly/memory.js";
export { Night, type Past } from "./nightly/night.js";
export { DURATION } from "./nightly/staleness.js";
export { ascending, medianOf, quantileOf } from "./numerics/order.js";
export { Random } from "./numerics/random.js";
export { loadClusters } from "./operators/group-clusters.js";
export { paced } from "./operators/pacing.js";
export { handOver } from "./report/hand-over.js";
export { tableEvidence } from "./report/table-evidence.js";
export { flagOptions } from "./rules/registry.js";
export type { AuditHooks } from "./rules/rule.js";
export { ENOUGH_PAST } from "./series/thresholds.js";
export { NO_MOMENTS } from "./terms/moments.js";
export { dataOptions } from "./terms/options.js";
export { makePlan, withRequest, type Combined, type Plan } from "./terms/plan.js";
export { parseTime } from "./time/parse.js";
export { isKnownZone, ZONE_REMEDY } from "./time/zone.js";
export { judgeTable, type TableVerdict } from "./verdict/judge-table.js";
export type { Suspects } from "./verdict/suspects.js";
export { tableRecords, tableSummary } from "./verdict/table-results.js";
