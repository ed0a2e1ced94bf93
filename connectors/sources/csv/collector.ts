import { numberColumn, type Column } from "../../../src/data/frame.js";
import { TextBuilder } from "../../../src/data/text-builder.js";
import { parseDate } from "../../../src/time/parse.js";
import { plainAmount } from "../text/amounts.js";
import { cellCache } from "../text/cell-cache.js";
import { parseBoolean, parseNumber } from "../text/cells.js";
import type { Tokenizer } from "../text/tokenizer.js";
import { isPlaceholder, missingTest } from "./missing.js";
import type { Spelling } from "./settle.js";

export interface CellCollector {
  add(row: Tokenizer, field: number): void;
  finish(): Column;
}

/** Turns up to `rows` cells into a column. */
export function collector(spelling: Spelling, na: string | undefined, rows: number): CellCollector {
  const { kind } = spelling;
  if (kind === "text") return textCollector(spelling, na, rows);
  // The survey has shown that whatever does not parse is missing. A user's own spelling may parse: -999.
  const isMissing = na === undefined ? undefined : missingTest(na);
  const parse = parser(spelling);
  const takesPlain = parse === parseNumber && !isMissing;
  const values = new Float64Array(rows);
  let filled = 0;
  return {
    add(row, field) {
      const known = takesPlain ? row.plainNumber(field) : NaN;
      if (known === known) return void (values[filled++] = known);
      const [from, to] = [row.starts[field], row.ends[field]];
      values[filled++] = isMissing?.(row.bytes, from, to) ? NaN : parse(row.bytes, from, to);
    },
    finish: () => numberColumn(values, kind === "empty" ? "number" : kind),
  };
}

function parser({
  kind,
  decimal,
  unit,
  dateOrder = "ymd",
}: Spelling): (bytes: Buffer, from: number, to: number) => number {
  if (kind === "boolean") return parseBoolean;
  if (kind === "time") return cellCache((text) => parseDate(text, dateOrder));
  return decimal ? cellCache((text) => Number(plainAmount(text, decimal, unit) ?? NaN)) : parseNumber;
}

function textCollector(
  { decimal, unit, placeholders, decomposed }: Spelling,
  na: string | undefined,
  rows: number,
): CellCollector {
  const builder = new TextBuilder(rows);
  const isMissing = missingTest(na);
  // Numbers are respelled, so that of a column with stray text only the stray text fails to be a number.
  const respell = (text: string): string | null =>
    placeholders && na === undefined && isPlaceholder(text)
      ? null
      : ((decimal && plainAmount(text, decimal, unit)) ?? text.normalize("NFC"));
  const respelled = decimal || placeholders || decomposed ? cellCache(respell) : undefined;
  return {
    add({ bytes, starts, ends }, field) {
      const [from, to] = [starts[field], ends[field]];
      if (isMissing(bytes, from, to)) builder.pushMissing();
      else if (respelled) builder.pushText(respelled(bytes, from, to));
      else builder.pushBytes(bytes, from, to);
    },
    finish: () => builder.finish(),
  };
}
