export type DecimalMark = "point" | "comma";

/** Groups are of three digits or, in the Indian way, of two before the last. One number has one separator. */
const spelling = (decimal: string, group: string): RegExp =>
  new RegExp(
    `^([+-]?)(\\d*|[1-9]\\d{0,2}([${group} '’])\\d{3}(?:\\3\\d{3})*|[1-9]\\d?(?:,\\d\\d)+,\\d{3}(?=\\.|$))` +
      `(?:[${decimal}](\\d*))?([eE][+-]?\\d+)?$`,
  );

const SPELLINGS = { point: spelling(".", ","), comma: spelling(",", ".") };

/** A number that may have thousands separators, spelled as JavaScript spells it; null if the text is none. */
export function plainNumber(text: string, mark: DecimalMark): string | null {
  // Full-width digits and the several no-break spaces become ASCII. So would the ² of 10², which is not 102.
  const ascii = text.replace(/[\uff0b-\uff19\u00a0\u2009\u202f]/g, (wide) => wide.normalize("NFKC")).replace("−", "-");
  if (/^[+-]?inf(inity)?$/i.test(ascii)) return ascii.startsWith("-") ? "-Infinity" : "Infinity";
  const parts: (string | undefined)[] = SPELLINGS[mark].exec(ascii) ?? [];
  const [, sign = "", whole = "", , fraction = "", exponent = ""] = parts;
  if ((!whole && !fraction) || (mark === "comma" && whole.includes(","))) return null;
  return `${sign}${whole.replace(/\D/g, "")}${fraction && "."}${fraction}${exponent}`;
}
