import { FEWEST_PEERS, NAMING } from "../series/thresholds.js";

/** The series that have one value in one column of their key. */
export interface Segment {
  /** Such as `country=JP`. */
  id: string;
  /** Ascending. */
  series: Int32Array;
}

/** More segments would cost more than their series do. The largest are taken. */
const MOST_JUDGED = 300;

/** All the segments of a key of several columns, from the largest. `keys` has each series' values. */
export function segmentsOf(names: string[], keys: string[][]): Segment[] {
  if (names.length < 2) return [];
  const segments = names.flatMap((name, column) => {
    const byValue = new Map<string, number[]>();
    keys.forEach((key, series) =>
      (byValue.get(key[column]) ?? byValue.set(key[column], []).get(key[column]))?.push(series),
    );
    return [...byValue].map(([value, series]) => ({ id: `${name}=${value}`, series: Int32Array.from(series) }));
  });
  return segments
    .filter(({ series }) => series.length > 1 && series.length < keys.length)
    .sort((a, b) => b.series.length - a.series.length || (a.id < b.id ? -1 : 1));
}

/** Those whose shared series is judged. */
export const judgedSegments = (segments: Segment[]): Segment[] =>
  segments.filter(({ series }) => series.length >= FEWEST_PEERS).slice(0, MOST_JUDGED);

/** The smallest segment that some series make up, if there is one. */
export function segmentOf(segments: Segment[], members: Set<number>): Segment | undefined {
  return segments.findLast(({ series }) => {
    if (series.length < NAMING.purity * members.size || NAMING.coverage * series.length > members.size) return false;
    const common = series.filter((each) => members.has(each)).length;
    return common >= NAMING.purity * members.size && common >= NAMING.coverage * series.length;
  });
}
