import { quoted } from "../errors.js";
import { count } from "../numerals.js";

/** A warning that more segments than this share is given once. */
const MOST_NAMED = 3;

/** A warning without its figures. Digits within a name, as in x1, stay. */
const kindOf = (warning: string): string => warning.replace(/(?<![\w.])\d+(?:[.,]\d+)*(?:e[+-]?\d+)?(?!\w)/g, "#");

/** The warnings of all segments, each kind summed up in one line if many have it. */
export function segmentWarnings(by: string, segments: { segment: string; warnings: string[] }[]): string[] {
  const all = segments.flatMap(({ segment, warnings }) =>
    warnings.map((text) => ({ segment, text, kind: kindOf(text) })),
  );
  const owners = new Map<string, Set<string>>();
  for (const { segment, kind } of all) owners.set(kind, (owners.get(kind) ?? new Set()).add(segment));
  const summed = new Set<string>();
  return all.flatMap(({ segment, text, kind }) => {
    const { size = 0 } = owners.get(kind) ?? {};
    if (size <= MOST_NAMED) return [`${by} ${quoted(segment)}: ${text}`];
    if (summed.has(kind)) return [];
    summed.add(kind);
    return [`${by} ${quoted(segment)}, and ${count(size - 1)} more segments likewise: ${text}`];
  });
}
