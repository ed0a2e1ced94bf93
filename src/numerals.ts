/** Numbers as they read in a sentence. */

export function count(value: number, noun?: string): string {
  const digits = String(value).replace(/\B(?=(\d{3})+$)/g, ",");
  return noun === undefined ? digits : `${digits} ${noun}${value === 1 ? "" : "s"}`;
}

export function rounded(value: number, digits = 3): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e10)) return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

/** Two numbers with enough digits to show how they differ. */
export function contrasted(a: number, b: number): [string, string] {
  const closeness = a === b ? 0 : Math.floor(Math.log10(Math.abs(a / (a - b))));
  const digits = Math.max(3, Math.min(7, closeness + 2));
  return [rounded(a, digits), rounded(b, digits)];
}
