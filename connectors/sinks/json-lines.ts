/** The length at which a piece of text ends, so that a large batch never becomes one huge string. */
const PIECE_LENGTH = 1 << 18;

const shared = new WeakMap<readonly object[], string[]>();

/** Values as lines of JSON, in pieces of whole lines. */
export function* jsonLines(values: readonly object[]): Iterable<string> {
  const known = shared.get(values);
  if (known) return yield* known;
  let lines: string[] = [];
  let length = 0;
  for (const [i, value] of values.entries()) {
    length += lines[lines.push(JSON.stringify(value)) - 1].length;
    if (length < PIECE_LENGTH && i + 1 < values.length) continue;
    lines.push("");
    yield lines.join("\n");
    [lines, length] = [[], 0];
  }
}

/** While `work` runs, all who ask for the lines of this batch get the same text. Spelling the numbers is most of the cost of NDJSON. */
export async function sharingLines(values: readonly object[], work: () => Promise<unknown>): Promise<void> {
  shared.set(values, [...jsonLines(values)]);
  try {
    await work();
  } finally {
    shared.delete(values);
  }
}
