import { Dictionary } from "../data/dictionary.js";
import { entryText, type TextColumn } from "../data/frame.js";
import { quoted, UndueError } from "../errors.js";
import { loadColumn, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { grown } from "../numerics/buffers.js";
import type { NuisanceTerm } from "../terms/nuisance.js";
import { groupingColumn, type Plan } from "../terms/plan.js";

export interface Nesting {
  /** The grouping that makes the clusters; none when each row is its own. */
  cluster?: number;
  /** The groupings that have random effects, outermost first. */
  levels: number[];
  nuisance?: NuisanceTerm[];
}

/** A label of `inner` that occurs under two labels of `outer`, or undefined if `inner` is nested in `outer`. */
export function straddler(plan: Plan, outer: number, inner: number, pieces: Piece[], store: Store): string | undefined {
  if (plan.groupings[outer].columns.every((name) => plan.groupings[inner].columns.includes(name))) return undefined;
  const [outers, inners] = [new Dictionary(), new Dictionary()];
  let parents: Int32Array = new Int32Array(1024);
  for (const piece of pieces) {
    const parent = outers.encode(loadColumn(store, piece, groupingColumn(outer)) as TextColumn);
    const child = inners.encode(loadColumn(store, piece, groupingColumn(inner)) as TextColumn);
    parents = grown(parents, inners.size);
    for (let row = 0; row < child.length; row++)
      if ((parents[child[row]] ||= parent[row] + 1) !== parent[row] + 1) return entryText(inners, child[row]);
  }
  return undefined;
}

/** Orders the groupings. `a/b` is nested by its form; `(1 | a) + (1 | b)` is nested only if the data says so. */
export function findNesting(plan: Plan, pieces: Piece[], store: Store): Nesting {
  const name = (grouping: number): string => plan.groupings[grouping].name;
  const groupings = [...new Set(plan.random.map((term) => term.grouping))].sort(
    (a, b) => plan.groupings[a].columns.length - plan.groupings[b].columns.length,
  );
  const levels: number[] = [];
  for (const grouping of groupings) {
    let depth = 0;
    while (depth < levels.length && straddler(plan, levels[depth], grouping, pieces, store) === undefined) depth++;
    if (depth < levels.length && straddler(plan, grouping, levels[depth], pieces, store) !== undefined) {
      const [a, b] = [name(levels[depth]), name(grouping)];
      throw new UndueError(
        "CROSSED_EFFECTS",
        `the random effects of ${a} and ${b} are crossed, so there are no independent clusters to delete. ` +
          `Make one a fixed effect, as in factor(${b}), or write (1 | ${a}/${b}) if each ${a} has a ${b} of its own.`,
      );
    }
    levels.splice(depth, 0, grouping);
  }
  if (plan.cluster === undefined || levels.length === 0) return { cluster: plan.cluster ?? levels.at(0), levels };
  const shared = straddler(plan, plan.cluster, levels[0], pieces, store);
  if (shared === undefined) return { cluster: plan.cluster, levels };
  const [cluster, group] = [name(plan.cluster), name(levels[0])];
  throw new UndueError(
    "CROSSED_EFFECTS",
    `${group} ${quoted(shared)} has rows in more than one ${cluster}, so the clusters are not independent. ` +
      `Leave out --cluster and use --unit ${cluster}, or write (1 | ${cluster}:${group}).`,
  );
}
