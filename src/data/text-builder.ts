import { grown } from "../numerics/buffers.js";
import { numberLabel, type Column, type TextColumn } from "./frame.js";

const encoder = new TextEncoder();

/** Builds a text column row by row. A row equal to the one before shares its entry, so grouped keys stay small. */
export class TextBuilder {
  private codes: Int32Array;
  private offsets: Int32Array = new Int32Array(256);
  private bytes: Uint8Array = new Uint8Array(2048);
  private scratch: Uint8Array = new Uint8Array(256);
  private entries = 0;
  rows = 0;

  constructor(expectedRows = 1024) {
    this.codes = new Int32Array(expectedRows);
  }

  pushMissing(): void {
    this.pushCode(-1);
  }

  /** Repeats the last row. */
  pushSame(): void {
    this.pushCode(this.codes[this.rows - 1]);
  }

  pushBytes(source: Uint8Array, from: number, to: number): void {
    const end = this.offsets[this.entries];
    const length = to - from;
    if (this.entries > 0 && end - this.offsets[this.entries - 1] === length) {
      const bytes = this.bytes;
      let left = length;
      while (left > 0 && bytes[end - length + left - 1] === source[from + left - 1]) left--;
      if (left === 0) return this.pushCode(this.entries - 1);
    }
    if (end + length > this.bytes.length) this.bytes = grown(this.bytes, end + length);
    if (this.entries + 2 > this.offsets.length) this.offsets = grown(this.offsets, this.entries + 2);
    const bytes = this.bytes;
    for (let i = 0; i < length; i++) bytes[end + i] = source[from + i];
    this.offsets[this.entries + 1] = end + length;
    this.pushCode(this.entries++);
  }

  pushText(text: string | null): void {
    if (text === null) return this.pushMissing();
    this.scratch = grown(this.scratch, text.length * 3);
    let length = 0;
    while (length < text.length && text.charCodeAt(length) < 128) this.scratch[length] = text.charCodeAt(length++);
    if (length < text.length) length = encoder.encodeInto(text, this.scratch).written;
    this.pushBytes(this.scratch, 0, length);
  }

  finish(): TextColumn {
    return {
      kind: "text",
      codes: this.codes.subarray(0, this.rows),
      offsets: this.offsets.subarray(0, this.entries + 1),
      bytes: this.bytes.subarray(0, this.offsets[this.entries]),
    };
  }

  private pushCode(code: number): void {
    if (this.rows === this.codes.length) this.codes = grown(this.codes, this.rows + 1);
    this.codes[this.rows++] = code;
  }
}

export function textColumn(texts: readonly (string | null)[]): TextColumn {
  const builder = new TextBuilder(texts.length);
  for (const text of texts) builder.pushText(text);
  return builder.finish();
}

/** Any column as labels. */
export function asLabels(column: Column): TextColumn {
  if (column.kind === "text") return column;
  const { values, type } = column;
  const builder = new TextBuilder(values.length);
  for (let i = 0; i < values.length; i++) {
    if (i > 0 && values[i] === values[i - 1]) builder.pushSame();
    else builder.pushText(Number.isNaN(values[i]) ? null : numberLabel(values[i], type));
  }
  return builder.finish();
}
