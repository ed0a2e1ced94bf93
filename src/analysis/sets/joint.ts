import { fold } from "../../dataset/dataset.js";
import { definePass } from "../../dataset/pass.js";
import { Deleter } from "../../deletion/deleter.js";
import { deleteSet, exactSetCook } from "../../deletion/set.js";
import type { DeletionSetup } from "../../deletion/setup.js";
import { quoted, UndueError } from "../../errors.js";
import { joined } from "../../numerics/buffers.js";
import { addGram, addScaled } from "../../numerics/dense.js";
import type { SetRecord } from "../../results.js";
import type { Diagnosis } from "../../scoring/diagnosis.js";
import { findCandidates } from "./candidates.js";

/** Of each set: the cross-products of its [A u]. And the rows of each unit that was found. */
interface Joint {
  grams: Map<number, Float64Array>;
  rows: Map<string, Float64Array>;
  sizes: Map<string, number>;
}

/** Clusters are independent, so theirs add up. Units of one cluster are taken together, given the rest of it. */
export const jointPass = definePass<{ setup: DeletionSetup; sets: string[][] }, Joint>(
  "joint",
  ({ setup, sets }, design) => {
    const { unit, deletion } = new Deleter(setup, design);
    const width = deletion.p + deletion.responses;
    const setsOf = new Map<string, number[]>();
    sets.forEach((ids, set) => ids.forEach((id) => setsOf.set(id, [...(setsOf.get(id) ?? []), set])));
    return {
      empty: () => ({ grams: new Map(), rows: new Map(), sizes: new Map() }),
      add(state, batch) {
        unit.load(batch);
        for (let cluster = 0; cluster < batch.clusters; cluster++) {
          const members = new Map<number, number[]>();
          for (let part = 0, parts = unit.focus(cluster); part < parts; part++) {
            unit.select(part);
            for (const set of setsOf.get(unit.id()) ?? []) {
              state.rows.set(unit.id(), unit.rowNumbers());
              state.sizes.set(unit.id(), unit.rowCount());
              members.set(
                set,
                (members.get(set) ?? []).concat(Array.from({ length: unit.size }, (_, i) => unit.row(i))),
              );
            }
          }
          for (const [set, rows] of members) {
            const isWhole = rows.length === batch.starts[cluster + 1] - batch.starts[cluster];
            const {
              matrix,
              at,
              rows: count,
            } = isWhole ? unit.scorer.whole() : unit.scorer.part(Int32Array.from(rows).sort(), rows.length);
            if (!state.grams.has(set)) state.grams.set(set, new Float64Array(width * width));
            addGram(state.grams.get(set) as Float64Array, width, matrix, at, count);
          }
        }
      },
    };
  },
  (a, b) => {
    for (const [set, gram] of b.grams)
      a.grams.set(set, addScaled(gram, a.grams.get(set) ?? new Float64Array(gram.length)));
    for (const [id, rows] of b.rows) a.rows.set(id, rows);
    for (const [id, size] of b.sizes) a.sizes.set(id, size);
    return a;
  },
);

/** Deletes each set of units jointly. `keep` may pick among the results before any is refitted. */
export async function deleteSets(
  diagnosis: Diagnosis,
  named: string[][],
  keep = (sets: SetRecord[]) => sets,
): Promise<SetRecord[]> {
  const { fitted, setup, exact } = diagnosis;
  const sets = named.map((ids) => [...new Set(ids)]);
  const { grams, rows, sizes } = await fold(fitted.data, jointPass, { setup, sets }, "scoring");
  const unknown = sets.flat().find((id) => !rows.has(id));
  if (unknown !== undefined)
    throw new UndueError(
      "BAD_OPTION",
      `--set names ${quoted(unknown)}, which is no unit that the fit uses. Give ids as the records have them.`,
    );
  const rowsOf = (ids: string[]): Float64Array => joined(ids.map((id) => rows.get(id) as Float64Array));
  const records = keep(
    sets.map((ids, set): SetRecord => {
      const size = ids.reduce((sum, id) => sum + (sizes.get(id) ?? 0), 0);
      const { status, cook, leverage, ...shifts } = deleteSet(setup, grams.get(set) as Float64Array).fields;
      const perturbationRandom = (size * fitted.names.length) / (2 * fitted.summary.rows);
      return { ids, size, status, cook, leverage, perturbation: leverage / 2, perturbationRandom, ...shifts };
    }),
  );
  for (const record of exact ? records : []) record.cookExact = await exactSetCook(fitted, setup, rowsOf(record.ids));
  return records;
}

const PAIRS_SHOWN = 10;

/** The most influential pairs among the units with the largest distances. One that loses a coefficient comes first. */
export async function findPairs(diagnosis: Diagnosis, count: number): Promise<SetRecord[]> {
  const ids = (await findCandidates(diagnosis, count)).map(({ id }) => id);
  const pairs = ids.flatMap((first, i) => ids.slice(i + 1).map((second) => [first, second]));
  return deleteSets(diagnosis, pairs, (sets) =>
    sets.sort((a, b) => (b.cook ?? Number.MAX_VALUE) - (a.cook ?? Number.MAX_VALUE)).slice(0, PAIRS_SHOWN),
  );
}
