import { Dictionary } from "../data/dictionary.js";
import { entryText, type TextColumn } from "../data/frame.js";
import { quoted } from "../errors.js";
import { loadColumn, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { groupingColumn, type Plan } from "../terms/plan.js";

/** With more keys than this under two parents, the groupings are taken to be crossed by design. */
const FEW = 3;

/** The labels of `inner` that occur under two labels of `outer`, if they are few, and few among all its labels. */
function strays(outer: number, inner: number, pieces: Piece[], store: Store): string[] {
  const [outers, inners] = [new Dictionary(), new Dictionary()];
  const [parents, found] = [[] as number[], new Set<number>()];
  for (const piece of pieces) {
    const parent = outers.encode(loadColumn(store, piece, groupingColumn(outer)) as TextColumn);
    const child = inners.encode(loadColumn(store, piece, groupingColumn(inner)) as TextColumn);
    for (let row = 0; row < child.length; row++)
      if ((parents[child[row]] ??= parent[row]) !== parent[row] && found.add(child[row]).size > FEW) return [];
  }
  return 5 * found.size <= inners.size ? [...found].map((code) => entryText(inners, code)) : [];
}

/** Warns of groupings that would be nested but for a few keys, which may be mistakes. */
export function brokenNestings(plan: Plan, groupings: number[], pieces: Piece[], store: Store): string[] {
  return groupings.flatMap((outer) =>
    groupings.flatMap((inner) => {
      const keys = outer === inner ? [] : strays(outer, inner, pieces, store);
      const [parent, child] = [outer, inner].map((grouping) => plan.groupings[grouping].name);
      const named = keys.map((key) => quoted(key)).join(", ");
      return keys.length > 0
        ? [`${child} is nested in ${parent} but for ${named}, so the two are fitted as crossed. Check those rows.`]
        : [];
    }),
  );
}
