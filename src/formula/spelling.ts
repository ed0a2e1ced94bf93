import { MILLISECONDS_A_DAY } from "../data/frame.js";

/** What text may spell. Each function gives NaN for text that it does not know. */

const DECIMAL = /^\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\s*$/;
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:\d\d)?)?$/;
const YEAR_MONTH = /^\d{4}-\d\d$/;

export function parseNumber(text: string): number {
  return DECIMAL.test(text) ? Number(text) : NaN;
}

export function parseAnswer(text: string): number {
  return /^\s*(yes|y|true|t)\s*$/i.test(text) ? 1 : /^\s*(no|n|false|f)\s*$/i.test(text) ? 0 : NaN;
}

/** An ISO 8601 date or time as days since 1970-01-01. Without a zone it is UTC. A month is its first day. */
export function parseTime(text: string): number {
  const trimmed = text.trim();
  const [, day, time = "00:00", zone = "Z"] = ISO.exec(YEAR_MONTH.test(trimmed) ? `${trimmed}-01` : trimmed) ?? [];
  // Date.parse takes 30 February for a day in March.
  if (!day || new Date(day).getUTCDate() !== Number(day.slice(8))) return NaN;
  return Date.parse(`${day}T${time}${zone}`) / MILLISECONDS_A_DAY;
}

export const SPELLINGS = [parseNumber, parseAnswer, parseTime];

/** The value of text in whichever spelling knows it. */
export const spelled = (text: string): number =>
  SPELLINGS.map((spelling) => spelling(text)).find((value) => !Number.isNaN(value)) ?? NaN;
