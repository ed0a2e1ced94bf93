import { isUtf8 } from "node:buffer";
import { splitAmount } from "../text/amounts.js";
import { cellCache } from "../text/cell-cache.js";
import { parseNumber } from "../text/cells.js";
import { NAME_THE_ENCODING } from "../text/encoding.js";
import { plainNumber } from "../text/numbers.js";
import {
  BOOLEAN,
  COMMA,
  dateReadings,
  DIFFERS,
  MISSING,
  NUMBER,
  ORNATE,
  PLACEHOLDER,
  POINT,
  Tally,
  TEXT,
  UNIT,
  type Sighting,
} from "../text/tally.js";
import { isGraphic, type Tokenizer } from "../text/tokenizer.js";
import { isPlaceholder, missingTest, type CellTest } from "./missing.js";

const PLUS = 43;
const MINUS = 45;
const DOT = 46;
const ZERO = 48;
const NINE = 57;
const LETTER_E = 101;
const EMPTY = -1;

/** Learns how one column is written, from every one of its cells. */
export class ColumnSurvey {
  readonly tally: Tally;
  /** Whether some text has its accents as separate characters, so that equal words might differ in their bytes. */
  decomposed = false;
  /** Whether some cell may need trimming. */
  padded = false;
  /** The first two signs of currency or percent, each with the first cell that has it. */
  readonly units = new Map<string, Sighting>();
  /** The first number, other than zero, that has no such sign. */
  bare?: Sighting;
  private readonly unitOf = cellCache((text) => splitAmount(text)?.unit ?? "");
  private readonly isMissing: CellTest;
  private readonly cached = cellCache((text) => this.readings(text));
  private readonly composed = cellCache((text) => text === text.normalize("NFC"));

  constructor(
    name: string,
    origin: string,
    readonly position: number,
    readonly isKey: boolean,
    private readonly na: string | undefined,
  ) {
    this.tally = new Tally(name, origin);
    this.isMissing = missingTest(na);
  }

  add(row: Tokenizer, number: number): void {
    const from = row.starts[this.position];
    const to = row.ends[this.position];
    if (from === to) return;
    // Most cells are plain numbers, which can be missing only by the user's own list.
    let readings =
      this.isKey || this.na !== undefined
        ? TEXT
        : Number.isNaN(row.plainNumber(this.position))
          ? plainReadings(row.bytes, from, to)
          : digitReadings(row.bytes, from, to, row.pointOf(this.position));
    if (readings === TEXT) readings = this.examine(row, number);
    if (readings > 0 && readings & NUMBER && (readings & UNIT || !this.bare)) this.noteUnit(row, number, readings);
    if (readings !== EMPTY && this.tally.counts[readings]++ === 0)
      this.tally.sight(readings, { value: row.text(this.position), line: row.line, row: number });
  }

  private noteUnit(row: Tokenizer, number: number, readings: number): void {
    const unit = readings & UNIT ? this.unitOf(row.bytes, row.starts[this.position], row.ends[this.position]) : "";
    if (unit && (this.units.has(unit) || this.units.size === 2)) return;
    const sighting = { value: row.text(this.position), line: row.line, row: number };
    if (unit) this.units.set(unit, sighting);
    else if (/[1-9]/.test(sighting.value)) this.bare = sighting;
  }

  private examine(row: Tokenizer, number: number): number {
    const { bytes } = row;
    let from = row.starts[this.position];
    let to = row.ends[this.position];
    let bits = 0;
    for (let at = from; at < to; at++) bits |= bytes[at];
    let mayBePlain = this.na !== undefined;
    if (!isGraphic(bytes[from]) || !isGraphic(bytes[to - 1])) {
      row.trim(this.position);
      from = row.starts[this.position];
      to = row.ends[this.position];
      this.padded = mayBePlain = true;
      if (from === to) return EMPTY;
    }
    if (this.isMissing(bytes, from, to)) return MISSING;
    if (bits >= 128) this.checkUnicode(row, number);
    if (this.isKey) return TEXT;
    return (mayBePlain && plainReadings(bytes, from, to)) || this.cached(bytes, from, to);
  }

  /** Text in another encoding would turn into replacement characters, and different keys would then look alike. */
  private checkUnicode(row: Tokenizer, number: number): void {
    const [from, to] = [row.starts[this.position], row.ends[this.position]];
    if (!isUtf8(row.bytes.subarray(from, to))) {
      const sighting = { value: row.text(this.position), line: row.line, row: number };
      throw this.tally.error("UNREADABLE_INPUT", sighting, `which is not UTF-8 text. ${NAME_THE_ENCODING}`);
    }
    this.decomposed ||= !this.composed(row.bytes, from, to);
  }

  private readings(text: string): number {
    const amount = splitAmount(text);
    const asNumber = ornateReadings(amount?.number ?? text);
    if (asNumber !== TEXT) return asNumber | (amount ? UNIT : 0);
    if (/^(true|false)$/i.test(text)) return BOOLEAN;
    if (this.na === undefined && isPlaceholder(text)) return PLACEHOLDER;
    const readings = dateReadings(text);
    if (readings === TEXT) this.tally.noteLevel(text);
    return readings;
  }
}

function ornateReadings(text: string): number {
  const [point, comma] = [plainNumber(text, "point"), plainNumber(text, "comma")];
  if (point !== null && comma !== null) return ORNATE | NUMBER | (Number(point) === Number(comma) ? 0 : DIFFERS);
  return point === null && comma === null ? TEXT : ORNATE | (point === null ? COMMA : POINT);
}

const afterSign = (bytes: Buffer, from: number): number =>
  bytes[from] === MINUS || bytes[from] === PLUS ? from + 1 : from;

/** The readings of a number as programs write it, without making a string; `TEXT` for anything else. */
function plainReadings(bytes: Buffer, from: number, to: number): number {
  const first = afterSign(bytes, from);
  let dot = -1;
  for (let at = first; at < to; at++) {
    const byte = bytes[at];
    if (byte >= ZERO && byte <= NINE) continue;
    if (byte === DOT && dot < 0) dot = at;
    // Only an exponent is worth parsing here; `readings` sees to spaces, separators and infinity.
    else if ((byte | 32) !== LETTER_E || bytes[to - 1] < ZERO) return TEXT;
    else return Number.isNaN(parseNumber(bytes, from, to, true)) ? TEXT : dot < 0 ? NUMBER : POINT;
  }
  if (to - first === (dot < 0 ? 0 : 1)) return TEXT;
  return digitReadings(bytes, from, to, dot);
}

/** The readings of a sign, digits, and perhaps a point at `dot`. */
function digitReadings(bytes: Buffer, from: number, to: number, dot: number): number {
  if (dot < 0) return NUMBER;
  if (to - dot !== 4) return POINT;
  const first = afterSign(bytes, from);
  const mayBeThousands = dot > first && dot - first <= 3 && bytes[first] !== ZERO;
  return mayBeThousands ? NUMBER | DIFFERS : POINT;
}
