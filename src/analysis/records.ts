import { comparer } from "../nulls/bootstrap/fields.js";
import type { InfluenceRecord } from "../results.js";
import { addProbabilities } from "../rules/leverage-cutoff.js";
import type { FlagOptions } from "../rules/registry.js";
import { generalReasons, type Decision } from "../rules/rule.js";
import type { Described } from "../scoring/describe.js";
import { rereadTopRows } from "./reread.js";

/** Up to this many values in all, records are gathered and sorted; more are written as they are stored. */
const SORTED_VALUES = 1_000_000;

/** The records to be written, with all their fields, piece by piece. */
async function* completed(
  { selection, complete, others = [] }: Decision,
  { all = false, alpha = 0.05 }: FlagOptions,
): AsyncIterable<Described> {
  const {
    scores,
    totals,
    diagnosis: { setup, measures },
  } = selection;
  const reread = await rereadTopRows(selection);
  const compareWithAll = setup.bootstrap && comparer(scores.pools, selection.cooks());
  // A cluster whose finding is among the others needs no second record for its sound rows.
  const spokenFor = new Set(others.filter(({ scope }) => scope === "cluster").map(({ id }) => id));
  for await (const described of selection.describe(all)) {
    for (const record of described.records) {
      if (measures.includes("influenceProbability")) addProbabilities(record, totals, alpha);
      if (reread && record.flagged) record.topRows = reread.get(record.id) ?? [];
      compareWithAll?.(record);
      complete(record);
      record.reasons.push(...generalReasons(record));
    }
    const isWritten = described.records.map(({ flagged, id }) => flagged || !spokenFor.has(id));
    yield spokenFor.size === 0
      ? described
      : {
          records: described.records.filter((_, i) => isWritten[i]),
          firstRows: described.firstRows.filter((_, i) => isWritten[i]),
        };
  }
  for (const record of others) record.reasons.push(...generalReasons(record));
  yield { records: others, firstRows: others.map(() => 0) };
}

/** The records to be written. Unless there are very many, they come from the most suspect, or with `all` in input order. */
export async function* recordsOf(decision: Decision, options: FlagOptions): AsyncIterable<InfluenceRecord[]> {
  const { scores, flagged, diagnosis } = decision.selection;
  const sorts = (options.all ? scores.units : flagged) * (diagnosis.fitted.names.length + 10) <= SORTED_VALUES;
  const gathered: { record: InfluenceRecord; firstRow: number }[] = [];
  for await (const { records, firstRows } of completed(decision, options))
    if (sorts) records.forEach((record, i) => gathered.push({ record, firstRow: firstRows[i] }));
    else yield records;
  yield gathered
    .sort((a, b) => (options.all ? 0 : decision.compare(a.record, b.record)) || a.firstRow - b.firstRow)
    .map(({ record }) => record);
}
