import { fold, withInputRows } from "../dataset/dataset.js";
import type { Origin } from "../dataset/origins.js";
import { definePass } from "../dataset/pass.js";
import { Deleter } from "../deletion/deleter.js";
import { shiftFields } from "../deletion/readout.js";
import type { DeletionSetup } from "../deletion/setup.js";
import { topRows } from "../deletion/top-rows.js";
import type { TopRow } from "../results.js";
import type { Selection } from "../scoring/selection.js";

export const topRowsPass = definePass<
  { setup: DeletionSetup; ids: Set<string>; origins: Origin[] },
  Map<string, TopRow[]>
>(
  "top-rows",
  ({ setup, ids, origins }, design) => {
    const deleter = new Deleter(setup, design);
    return {
      empty: () => new Map(),
      add: (found, batch) =>
        deleter.each(batch, () => {
          const id = deleter.unit.id();
          if (ids.has(id))
            found.set(id, topRows(deleter, origins, shiftFields(setup, deleter.deletion).drivingResponse));
        }),
    };
  },
  (a, b) => (b.forEach((rows, id) => a.set(id, rows)), a),
);

/** Condensed data has no rows to point to, so those of the flagged clusters are read again. Null if there is no need. */
export async function rereadTopRows(selection: Selection): Promise<Map<string, TopRow[]> | null> {
  const {
    fitted: { data },
    setup,
  } = selection.diagnosis;
  if (!data.reread || selection.flagged === 0) return null;
  const [ids, keys] = [new Set<string>(), new Set<string>()];
  for await (const { records } of selection.describe(false, false))
    for (const { id, cluster } of records) {
      ids.add(id);
      keys.add(cluster);
    }
  const withRows = await withInputRows(data, [...keys]);
  return withRows.pieces.length === 0
    ? new Map()
    : fold(withRows, topRowsPass, { setup, ids, origins: withRows.origins }, "writing");
}
