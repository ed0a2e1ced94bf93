import { plainNumber, type DecimalMark } from "./numbers.js";

const CURRENCY = "[A-Z]{0,3}\\p{Sc}|USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|kr\\.?|zł|Kč|円|元";
const DIGITS = "[\\d.,](?:[\\d.,'’\\s]*\\d)?";
const UNIT_FIRST = new RegExp(
  `^(?<before>[-+−(]?)\\s*(?<unit>${CURRENCY}|%)\\s*(?<after>[-+−(]?)\\s*(?<digits>${DIGITS})\\s*(?<end>[-)]?)$`,
  "u",
);
const UNIT_LAST = new RegExp(
  `^(?<before>[-+−(]?)\\s*(?<digits>${DIGITS})(?<after>\\)?)\\s*(?<unit>${CURRENCY}|%)(?<end>\\)?)$`,
  "u",
);
/** Accountants write a loss in brackets. */
const SIGNS: Partial<Record<string, string>> = { "": "", "+": "", "-": "-", "−": "-", "()": "-" };

/** Parts money or a percentage into its sign of currency or percent, and the number as it was written. */
export function splitAmount(text: string): { unit: string; number: string } | null {
  const parts = (UNIT_FIRST.exec(text) ?? UNIT_LAST.exec(text))?.groups;
  const sign = parts && SIGNS[parts.before + parts.after + parts.end];
  return parts && sign !== undefined ? { unit: parts.unit, number: sign + parts.digits } : null;
}

/** As `plainNumber`, for a column whose numbers may carry `unit`. A percentage is in hundredths, as in a spreadsheet. */
export function plainAmount(text: string, mark: DecimalMark, unit: string | undefined): string | null {
  const amount = unit === undefined ? null : splitAmount(text);
  if (!amount || amount.unit !== unit) return plainNumber(text, mark);
  const number = plainNumber(amount.number, mark);
  return number !== null && unit === "%" ? String(Number(`${number}e-2`)) : number;
}
