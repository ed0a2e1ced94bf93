import { ascending, quantileOf } from "../numerics/order.js";
import { short, type Band } from "./evidence.js";

export const MOST_LISTED = 500;

/** The rows that all findings of an audit share between them, in plots and in tables; and the most that one gets. */
export const PLOTTED_ROWS = { all: 12_000, each: 300 };
export const TABLED_ROWS = { all: 5000, each: 100 };
/** The same for the rows that describe the periods. */
export const SAMPLED_ROWS = { all: 100_000, each: 500 };

export const shareOf = ({ all, each }: typeof PLOTTED_ROWS, among: number): number =>
  Math.min(each, Math.ceil(all / among));

/** The three numbers that stand for a period's values. */
export function bandOf(values: number[]): Band | null {
  const sorted = ascending(values.filter(Number.isFinite));
  const at = (share: number): number => short(quantileOf(sorted, share));
  return sorted.length === 0 ? null : [at(0.1), at(0.5), at(0.9)];
}
