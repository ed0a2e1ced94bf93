import { readLosslessIso } from "../../../src/time/parse.js";
import { commonType } from "../../rows/combine.js";
import { DECIMAL_DIGITS, TEXT, type CellType } from "../../rows/table.js";

/** A plus sign or a zero in front marks a key, such as 007 or a telephone number. */
const NUMBER = /^-?(0|[1-9]\d*)(?:\.(\d+))?([eE][+-]?\d+)?$/;
const NOT_FINITE = /^(-?Infinity|NaN)$/;
/** No program prints more digits of a double than these, and every integer of two fewer is a double. */
const PRINTED_DIGITS = 17;

/** Finds the type of a column of text from all its cells: the plainest one that loses nothing of any. */
export class TypeGuess {
  /** The type of the cells that are not numbers. */
  private others: CellType = { kind: "empty" };
  private hasNumbers = false;
  private wholeDigits = 0;
  private scale = 0;
  private fitsInteger = true;
  private fitsDouble = true;
  private fitsDecimal = true;

  add(text: string): void {
    if (this.others.kind === "text" || this.addNumber(text)) return;
    this.addType(text === "true" || text === "false" ? { kind: "boolean" } : momentType(text));
  }

  addType(type: CellType): void {
    this.others = commonType(this.others, type);
  }

  /** Returns false, and adds nothing, if the text is no number. */
  addNumber(text: string): boolean {
    const parts: (string | undefined)[] = NUMBER.exec(text) ?? [];
    const [, whole = "", fraction = "", exponent] = parts;
    if (!whole && !NOT_FINITE.test(text)) return false;
    this.hasNumbers = true;
    this.wholeDigits = Math.max(this.wholeDigits, whole.length);
    this.scale = Math.max(this.scale, fraction.length);
    const isInteger = whole !== "" && !fraction && !exponent;
    if (!whole || exponent) this.fitsDecimal = false;
    if (!isInteger || (whole.length > 18 && BigInt.asIntN(64, BigInt(text)) !== BigInt(text))) this.fitsInteger = false;
    if (whole && (exponent || text.length > PRINTED_DIGITS - 2) && !isDouble(text, whole + fraction, isInteger))
      this.fitsDouble = false;
    return true;
  }

  /** `exact` prefers a decimal to a double. */
  type(exact = false): CellType {
    const { others, wholeDigits, scale } = this;
    if (!this.hasNumbers) return others;
    if (others.kind !== "empty") return TEXT;
    if (this.fitsInteger && !exact) return { kind: "integer", bits: 64, signed: true, digits: wholeDigits };
    const precision = wholeDigits + scale;
    const fitsDecimal = this.fitsDecimal && precision <= DECIMAL_DIGITS;
    if (this.fitsDouble && !(exact && fitsDecimal)) return { kind: "double" };
    return fitsDecimal ? { kind: "decimal", precision, scale } : TEXT;
  }
}

/** Whether the nearest double, printed to as many digits, is the same number again. */
function isDouble(text: string, digits: string, isInteger: boolean): boolean {
  const value = Number(text);
  if (isInteger) return Number.isSafeInteger(value);
  const significant = digits.replace(/^0+|0+$/g, "");
  if (significant === "") return true;
  if (significant.length > 100 || !Number.isFinite(value)) return false;
  const digitsOf = (printed: string): string => printed.replace(/e.*|\D/g, "");
  return [value.toExponential(significant.length - 1), value.toExponential()].map(digitsOf).includes(significant);
}

/** The type of a date or a timestamp in ISO 8601. Anything else is text. */
export function momentType(text: string): CellType {
  const timestamp = readLosslessIso(text);
  if (!timestamp) return TEXT;
  const { clock } = timestamp;
  if (!clock) return { kind: "date" };
  return { kind: "timestamp", unit: clock.fraction.length > 6 ? 3 : 2, zone: clock.zone ? "UTC" : undefined };
}
