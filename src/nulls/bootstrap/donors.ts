import { hashBytes } from "../../data/dictionary.js";
import type { Frame } from "../../data/frame.js";
import { takeRows } from "../../data/reshape.js";
import { definePass } from "../../dataset/pass.js";
import { storeFrames, type Piece } from "../../execution/piece.js";
import { memoryStore } from "../../execution/store.js";
import { canonicalOrder } from "../../models/draws.js";
import type { Random } from "../../numerics/random.js";

/**
 * A cluster that lends its covariates to the bootstrap. `rank` is a hash of its key. The lowest ranks are kept, which
 * gives a random sample that does not depend on how the data is split into pieces.
 */
export interface Donor {
  rank: number;
  frame: Frame;
}

const MOST_DONORS = 300;
const MOST_ROWS = 1000;
const FEWEST_CHOICES = 5;

const lowest = (donors: Donor[]): Donor[] => donors.sort((a, b) => a.rank - b.rank).slice(0, MOST_DONORS);

export const donorPass = definePass<number, { donors: Donor[] }>(
  "donors",
  (seed) => {
    const encoder = new TextEncoder();
    let highest = Infinity;
    return {
      empty: () => ({ donors: [] }),
      add(state, batch) {
        const { loaded, firstCluster, firstRow, starts } = batch;
        for (let c = 0; c < batch.clusters; c++) {
          const key = encoder.encode(loaded.key(firstCluster + c));
          const rank = hashBytes(key, 0, key.length, seed);
          if (rank > highest) continue;
          const rows = canonicalOrder(loaded.single(batch, c)).map((row) => row + firstRow + starts[c]);
          const every = Math.ceil(rows.length / MOST_ROWS);
          if (
            state.donors.push({
              rank,
              frame: takeRows(
                loaded.frame,
                rows.filter((_, i) => i % every === 0),
              ),
            }) <
            2 * MOST_DONORS
          )
            continue;
          state.donors = lowest(state.donors);
          highest = state.donors[MOST_DONORS - 1].rank;
        }
      },
      seal: (state) => void (state.donors = lowest(state.donors)),
    };
  },
  (a, b) => ({ donors: lowest([...a.donors, ...b.donors]) }),
);

/** `count` of the positions below `size`, in order: without replacement, or with it if there are too few. */
export function choose(count: number, size: number, random: Random): Int32Array {
  if (count > size) return new Int32Array(count).map(() => random.uniform() * size).sort();
  const chosen = new Int32Array(count);
  for (let position = 0, found = 0; found < count; position++)
    if (random.uniform() * (size - position) < count - found) chosen[found++] = position;
  return chosen;
}

/**
 * Borrows a random donor's covariates for a unit of `size` rows. If the unit is a whole cluster, the donor is cut to
 * that size; otherwise it is returned whole, for the caller to choose rows from. A donor that is too small has its rows
 * repeated, if `mayRepeat`.
 */
export function borrow(donors: Donor[], size: number, isWhole: boolean, mayRepeat: boolean, random: Random): Piece {
  let choices = donors.filter(({ frame }) => frame.rows >= size);
  if (choices.length < FEWEST_CHOICES)
    choices = donors.toSorted((a, b) => b.frame.rows - a.frame.rows).slice(0, FEWEST_CHOICES);
  const { frame } = choices[Math.floor(random.uniform() * choices.length)];
  const count = mayRepeat ? size : Math.min(size, frame.rows);
  return storeFrames(memoryStore, [
    isWhole || count > frame.rows ? takeRows(frame, choose(count, frame.rows, random)) : frame,
  ])[0];
}
