/** Signs and separators round digits, as in money, percentages, times and dates. */
const FIGURES = /^(?=.*\d)(?:\P{L}|(?<=\d)[TZ])+$/u;
const DATED = /\d:\d\d|\d{4}-\d\d-\d\d|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\d\d/i;
/** A number with a unit, such as `12 kg` or `USD 5`. A few of these are doses or sizes, and so are levels. */
const WITH_UNIT = /^\P{L}*\d|^\S{1,3} [\d.,]+$|\d[.,]\d|\d{4}/u;

/** Whether a level looks like a number or a date that was not read as one. */
export function isDisguised(text: string, amongMany: boolean): boolean {
  return text.length <= 80 && (FIGURES.test(text) || DATED.test(text) || (amongMany && WITH_UNIT.test(text)));
}
