/**
 * The Benjamini-Hochberg adjustment among `tested` p-values, of which `known` (sorted here) are the smallest.
 * A q-value that comes out no larger than every unknown p-value is exact.
 */
export function qValues(known: Float64Array, tested: number): (pValue: number) => number {
  const sorted = known.sort();
  let count = sorted.length;
  while (count > 0 && Number.isNaN(sorted[count - 1])) count--;
  // The adjustment is a step function, so only the p-values at which it steps are kept.
  const [bounds, levels]: number[][] = [[], []];
  for (let rank = count, lowest = Infinity; rank >= 1; rank--) {
    const level = (sorted[rank - 1] * tested) / rank;
    if (level >= lowest) continue;
    bounds.push(sorted[rank - 1]);
    levels.push((lowest = level));
  }
  return (pValue) => {
    if (Number.isNaN(pValue)) return NaN;
    let [low, high] = [0, bounds.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (bounds[middle] >= pValue) low = middle + 1;
      else high = middle;
    }
    return low === 0 ? 1 : Math.min(1, levels[low - 1]);
  };
}
