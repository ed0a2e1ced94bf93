import { Dictionary } from "../data/dictionary.js";
import type { TextColumn } from "../data/frame.js";
import { UndueError } from "../errors.js";
import { loadColumn, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { LIMITS } from "../limits.js";
import type { Levels } from "../terms/levels.js";
import type { NuisanceTerm } from "../terms/nuisance.js";
import { groupingColumn, type Plan } from "../terms/plan.js";
import { brokenNestings } from "./broken-nestings.js";
import { findNesting, straddler, type Nesting } from "./nesting.js";

/** A grouping's distinct labels. The search stops once there are more than `limit`. */
function labelsOf(grouping: number, pieces: Piece[], store: Store, limit: number): TextColumn {
  const found = new Dictionary();
  for (const piece of pieces)
    if (found.size <= limit) found.add(loadColumn(store, piece, groupingColumn(grouping)) as TextColumn);
  const offsets = found.offsets.slice(0, found.size + 1);
  const codes = new Int32Array(found.size).map((_, code) => code);
  return { kind: "text", codes, offsets, bytes: found.bytes.slice(0, offsets[found.size]) };
}

function nestingIfAny(plan: Plan, pieces: Piece[], store: Store): Nesting | undefined {
  try {
    return findNesting(plan, pieces, store);
  } catch (error) {
    if (error instanceof UndueError && error.code === "CROSSED_EFFECTS") return undefined;
    throw error;
  }
}

function withMostLevels(groupings: number[], pieces: Piece[], store: Store): number {
  // Two groupings beyond the limit are refused, so neither needs counting to the end.
  const counts = groupings.map((grouping) => labelsOf(grouping, pieces, store, LIMITS.crossingLevels).codes.length);
  return groupings[counts.indexOf(Math.max(...counts))];
}

/** Settles the cluster, and which effects lie within it or cross it. A plainly nested model has no nuisance terms. */
export function findStructure(
  plan: Plan,
  levels: (Levels | null)[],
  pieces: Piece[],
  store: Store,
  warnings: string[],
): Nesting {
  const { absorbed = [] } = plan;
  const factors = levels.flatMap((found, variable): NuisanceTerm[] =>
    found && found.names.length > LIMITS.levels
      ? [
          {
            name: plan.variables[variable].label,
            source: { variable },
            sharedLevels: found.names.length,
            isRandom: false,
          },
        ]
      : [],
  );
  const nesting = nestingIfAny(plan, pieces, store);
  if (nesting && absorbed.length + factors.length === 0) return nesting;
  const random = nesting?.levels ?? [...new Set(plan.random.map((term) => term.grouping))];
  const cluster = plan.cluster ?? absorbed.at(0) ?? (nesting ? nesting.cluster : withMostLevels(random, pieces, store));
  if (!nesting) warnings.push(...brokenNestings(plan, random, pieces, store));
  const grouped = [...random, ...absorbed].map((grouping): NuisanceTerm => {
    const term = { name: plan.groupings[grouping].name, isRandom: random.includes(grouping) };
    if (cluster === undefined || straddler(plan, cluster, grouping, pieces, store) === undefined)
      return { ...term, source: { grouping }, sharedLevels: 0 };
    const labels = labelsOf(grouping, pieces, store, LIMITS.crossingLevels);
    return { ...term, source: { grouping, labels }, sharedLevels: labels.codes.length };
  });
  return { cluster, levels: random, nuisance: [...grouped, ...factors] };
}
