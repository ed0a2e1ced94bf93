import { definePass } from "../execution/pass.js";
import type { Selection } from "../flagging/selection.js";
import { Assessor, type Yardstick } from "../influence/assessor.js";
import { shiftFields } from "../influence/readout.js";
import { topRows } from "../influence/top-rows.js";
import { fold } from "../prepare/dataset.js";
import type { Origin } from "../prepare/input.js";
import type { TopRow } from "../results.js";

export const topRowsPass = definePass<
  { yardstick: Yardstick; ids: Set<string>; origins: Origin[] },
  Map<string, TopRow[]>
>(
  "top-rows",
  ({ yardstick, ids, origins }, design) => {
    const assessor = new Assessor(yardstick, design);
    return {
      empty: () => new Map(),
      add: (found, batch) =>
        assessor.each(batch, () => {
          const id = assessor.unit.id();
          if (ids.has(id))
            found.set(id, topRows(assessor, origins, shiftFields(yardstick, assessor.deletion).drivingResponse));
        }),
    };
  },
  (a, b) => (b.forEach((rows, id) => a.set(id, rows)), a),
);

/** Condensed data has no rows to point to, so those of the flagged clusters are read again. Null if there is no need. */
export async function rereadTopRows(selection: Selection): Promise<Map<string, TopRow[]> | null> {
  const {
    fitted: { data },
    yardstick,
  } = selection.diagnosis;
  if (!data.reread || selection.flagged === 0) return null;
  const [ids, keys] = [new Set<string>(), new Set<string>()];
  for await (const { records } of selection.describe(false, false))
    for (const { id, cluster } of records) {
      ids.add(id);
      keys.add(cluster);
    }
  const design = { ...data.design, isCondensed: false };
  const { pieces, origins } = await data.reread([...keys], design.cluster ?? 0);
  return pieces.length === 0
    ? new Map()
    : fold({ design, pieces, runtime: data.runtime }, topRowsPass, { yardstick, ids, origins }, "writing");
}
