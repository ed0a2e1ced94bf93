import type { TextColumn } from "../data/frame.js";

/** An effect with a coefficient for each of many levels, which is kept out of the model matrix. */
export interface NuisanceTerm {
  name: string;
  /** Where a row's level comes from: the labels of a grouping, or the positions of a factor. */
  source: { grouping: number; labels?: TextColumn } | { variable: number };
  /** The number of levels if they cross the clusters; 0 if each level lies within one cluster. */
  sharedLevels: number;
  isRandom: boolean;
}

/** Whether some effect is fixed, and so takes the place of the intercept. */
export const absorbsIntercept = (terms: NuisanceTerm[] = []): boolean => terms.some((term) => !term.isRandom);
