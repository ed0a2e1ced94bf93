import type { Cell, CellType } from "./table.js";

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** A cell as JSON, with every digit of its numbers. JSON has no NaN or Infinity, so those become strings. */
export function jsonOf(cell: Cell, type: CellType): string {
  if (cell === null) return "null";
  if (typeof cell === "string") {
    if (type.kind === "boolean") return cell;
    // Outside its strings, where it is escaped, a line break in JSON is only space.
    if (type.kind === "json") return cell.replace(/[\r\n]/g, " ");
    const isNumber = ["integer", "decimal", "float", "double"].includes(type.kind);
    return isNumber && JSON_NUMBER.test(cell) ? cell : JSON.stringify(cell);
  }
  const member = (name: string | null, value: string): string => `${JSON.stringify(name ?? "")}:${value}`;
  if (type.kind === "struct")
    return `{${type.fields.map((field, k) => member(field.name, jsonOf(cell[k], field.type))).join(",")}}`;
  if (type.kind === "map") {
    const pairs = cell as Cell[][];
    return `{${pairs.map(([key, value]) => member(textOf(key, type.key), jsonOf(value, type.value))).join(",")}}`;
  }
  return `[${cell.map((item) => jsonOf(item, type.kind === "list" ? type.item : type)).join(",")}]`;
}

/** A cell as one text. A nested value becomes JSON. */
export const textOf = (cell: Cell, type: CellType): string | null => (Array.isArray(cell) ? jsonOf(cell, type) : cell);
