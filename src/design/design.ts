import type { Plan } from "../formula/plan.js";
import type { Levels } from "../prepare/levels.js";
import type { Moments } from "../prepare/moments.js";
import type { Basis } from "./basis.js";
import type { EffectLevel } from "./effects.js";
import type { Layout } from "./layout.js";

/** How a staged frame becomes clusters and matrices. It is plain data, and goes with every task. */
export interface Design {
  plan: Plan;
  /** By variable. */
  levels: (Levels | null)[];
  moments: Moments[];
  fixed: Layout;
  basis: Basis;
  effects: EffectLevel[];
  /** The grouping that makes the clusters; none when each row is its own. */
  cluster?: number;
  /** Whether the pieces hold condensed frames instead of rows. */
  isCondensed?: boolean;
  /** What is deleted: whole clusters, single rows, or the subgroups of a grouping. */
  unit: "cluster" | "row" | number;
}
