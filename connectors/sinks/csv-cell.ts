/** A spreadsheet would run this as a formula. A leading apostrophe is escaped too, so the escape can be undone. */
const NEEDS_APOSTROPHE = /^(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|['\t\r\n])/;
const NEGATIVE_NUMBER = /^-\d+(?:\.\d+)?$/;

export function cellText(cell: string | number | boolean | null | undefined): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = NEEDS_APOSTROPHE.test(cell) && !NEGATIVE_NUMBER.test(cell) ? `'${cell}` : cell;
  return `"${text.replaceAll('"', '""')}"`;
}
