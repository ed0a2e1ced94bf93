import { grown } from "../numerics/buffers.js";
import type { TextColumn } from "./frame.js";
import { positionsWhere } from "./reshape.js";

/** FNV-1a with a final mix. Another `salt` gives an unrelated hash. */
export function hashBytes(bytes: Uint8Array, from: number, to: number, salt = 0): number {
  let hash = 0x811c9dc5 ^ Math.imul(salt, 0x9e3779b1);
  for (let i = from; i < to; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) & 0x7fffffff;
}

/** From `row` on, writes the entry of each code while it has one. Returns the first row whose code has none. */
function recode(codes: Int32Array, entries: Int32Array, encoded: Int32Array, row: number): number {
  for (; row < codes.length; row++) {
    const code = codes[row];
    if (code >= 0 && entries[code] < 0) break;
    encoded[row] = code < 0 ? -1 : entries[code];
  }
  return row;
}

/** Numbers distinct byte strings from 0, in order of first sight, without making a JavaScript string of any. */
export class Dictionary {
  size = 0;
  offsets: Int32Array = new Int32Array(64);
  bytes: Uint8Array = new Uint8Array(512);
  /** Open addressing; a slot is a pair of hash and entry + 1. */
  private slots = new Int32Array(256);

  get byteLength(): number {
    return this.bytes.length + this.offsets.byteLength + this.slots.byteLength;
  }

  entry(column: TextColumn, code: number): number {
    return this.intern(column.bytes, column.offsets[code], column.offsets[code + 1]);
  }

  add(column: TextColumn): this {
    this.encode(column);
    return this;
  }

  /** The positions of a column's rows whose text is in the dictionary. */
  rowsIn({ codes, offsets, bytes }: TextColumn): Int32Array {
    const isKnown = new Uint8Array(offsets.length - 1).map((_, code) =>
      Number(this.intern(bytes, offsets[code], offsets[code + 1], false) >= 0),
    );
    return positionsWhere(codes.length, (row) => isKnown[codes[row]] === 1);
  }

  /** Without `adds`, a new string gives -1. */
  intern(source: Uint8Array, from: number, to: number, adds = true): number {
    const hash = hashBytes(source, from, to);
    const { slots, offsets, bytes } = this;
    const mask = slots.length - 2;
    const length = to - from;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      const entry = slots[slot + 1] - 1;
      if (slots[slot] !== hash || offsets[entry + 1] - offsets[entry] !== length) continue;
      let same = 0;
      while (same < length && bytes[offsets[entry] + same] === source[from + same]) same++;
      if (same === length) return entry;
    }
    if (!adds) return -1;
    const end = offsets[this.size];
    if (end + length > bytes.length) this.bytes = grown(bytes, end + length);
    if (this.size + 2 > offsets.length) this.offsets = grown(offsets, this.size + 2);
    for (let i = 0; i < length; i++) this.bytes[end + i] = source[from + i];
    this.offsets[++this.size] = end + length;
    slots[slot] = hash;
    slots[slot + 1] = this.size;
    if (this.size * 4 > slots.length) this.rehash();
    return this.size - 1;
  }

  /** The entry of each row of a column; -1 stays -1. */
  encode(column: TextColumn): Int32Array {
    const { codes, offsets, bytes } = column;
    const entries = new Int32Array(offsets.length).fill(-1);
    const encoded = new Int32Array(codes.length);
    for (let row = 0; (row = recode(codes, entries, encoded, row)) < codes.length;)
      entries[codes[row]] = this.intern(bytes, offsets[codes[row]], offsets[codes[row] + 1]);
    return encoded;
  }

  private rehash(): void {
    const old = this.slots;
    const slots = (this.slots = new Int32Array(old.length * 2));
    const mask = slots.length - 2;
    for (let i = 0; i < old.length; i += 2) {
      if (old[i + 1] === 0) continue;
      let slot = (old[i] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[i];
      slots[slot + 1] = old[i + 1];
    }
  }
}

/** The same column with each distinct text as one entry, so that equal codes mean equal text. */
export function canonical(column: TextColumn): TextColumn {
  const dictionary = new Dictionary();
  const codes = dictionary.encode(column);
  const offsets = dictionary.offsets.subarray(0, dictionary.size + 1);
  return { kind: "text", codes, offsets, bytes: dictionary.bytes.subarray(0, offsets[dictionary.size]) };
}
