import { parseTime } from "../time/parse.js";

/** What text may spell. Each function gives NaN for text that it does not know. */

const DECIMAL = /^\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\s*$/;

export function parseNumber(text: string): number {
  return DECIMAL.test(text) ? Number(text) : NaN;
}

export function parseAnswer(text: string): number {
  return /^\s*(yes|y|true|t)\s*$/i.test(text) ? 1 : /^\s*(no|n|false|f)\s*$/i.test(text) ? 0 : NaN;
}

export const SPELLINGS = [parseNumber, parseAnswer, parseTime];

/** The value of text in whichever spelling knows it. */
export const spelled = (text: string): number =>
  SPELLINGS.map((spelling) => spelling(text)).find((value) => !Number.isNaN(value)) ?? NaN;
