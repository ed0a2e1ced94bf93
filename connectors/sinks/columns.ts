import type { InfluenceRecord } from "../../src/results.js";

export type ColumnType = "text" | "integer" | "number" | "boolean";
export type Cell = string | number | boolean;

/** A record's cells, by each column's `key`. A null has no entry. */
export type FlatRow = Partial<Record<number, Cell>>;

export interface Column {
  key: number;
  name: string;
  type: ColumnType;
}

/** The fields that every record has, so that a table without records has columns too. */
const ALWAYS = {
  id: "text",
  cluster: "text",
  size: "integer",
  status: "text",
  flagged: "boolean",
  reasons: "text",
  cook: "number",
  leverage: "number",
  scaledCook: "number",
  pValue: "number",
  qValue: "number",
} satisfies Partial<Record<keyof InfluenceRecord, ColumnType>>;

/** A field at any depth. It has a type once it has held a value, and members once it has held an object. */
interface Field {
  key: number;
  type?: ColumnType;
  members?: Map<string, Field>;
}

/**
 * Learns a table's columns from the records that it flattens. An object gives a column for each member, such as
 * `dfbeta.Time`; an array is JSON text. A field that has been only null is a number, as undefined measures are.
 */
export class Columns {
  private keys = 0;
  private readonly fields = new Map<string, Field>(
    Object.entries(ALWAYS).map(([name, type]) => [name, { key: this.keys++, type }]),
  );

  flatten(record: InfluenceRecord): FlatRow {
    const row: FlatRow = {};
    this.visit(record, this.fields, row);
    return row;
  }

  /** The columns so far. `segment` leads, in a check that has segments. */
  list(segmented: boolean): Column[] {
    const segment = this.fields.get("segment") ?? (segmented ? { key: this.keys++, type: "text" as const } : undefined);
    return columnsOf(segment ? new Map([["segment", segment], ...this.fields]) : this.fields, "");
  }

  private visit(object: object, fields: Map<string, Field>, row: FlatRow): void {
    for (const [name, value] of Object.entries(object) as [string, Cell | object | null | undefined][]) {
      if (value === undefined) continue;
      let field = fields.get(name);
      if (!field) fields.set(name, (field = { key: this.keys++ }));
      if (value === null || (typeof value === "number" && !Number.isFinite(value))) continue;
      if (typeof value === "object" && !Array.isArray(value)) {
        this.visit(value, (field.members ??= new Map<string, Field>()), row);
        continue;
      }
      const cell = typeof value === "object" ? JSON.stringify(value) : value;
      // Half of a surrogate pair has no UTF-8 form.
      row[field.key] = typeof cell === "string" ? cell.replace(/\p{Cs}/gu, "\ufffd") : cell;
      const type = typeof cell === "string" ? "text" : typeof cell === "number" ? "number" : "boolean";
      if (field.type !== "integer") field.type = (field.type ?? type) === type ? type : "text";
    }
  }
}

function columnsOf(fields: Map<string, Field>, prefix: string): Column[] {
  return [...fields].flatMap(([name, { key, type, members }]) => [
    ...(type || !members ? [{ key, name: prefix + name, type: type ?? "number" }] : []),
    ...(members ? columnsOf(members, `${prefix}${name}.`) : []),
  ]);
}
