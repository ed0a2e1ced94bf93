/** The length at which a piece of text ends, so that a large batch never becomes one huge string. */
const PIECE_LENGTH = 1 << 18;

const shared = new WeakMap<readonly object[], string[]>();

/** Values as lines of JSON, in pieces of whole lines. */
export function* jsonLines(values: readonly object[]): Iterable<string> {
  const known = shared.get(values);
  if (known) return yield* known;
  let text = "";
  for (const value of values) {
    text += `${JSON.stringify(value)}\n`;
    if (text.length < PIECE_LENGTH) continue;
    yield text;
    text = "";
  }
  if (text) yield text;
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
