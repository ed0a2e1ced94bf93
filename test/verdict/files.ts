import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "../support/index.js";

const line = (cells: unknown[]) => cells.map((cell) => (`${cell}`.includes(",") ? `"${cell}"` : (cell ?? ""))).join();

export const csvOf = (rows: object[]) => `${[Object.keys(rows[0]), ...rows.map(Object.values)].map(line).join("\n")}\n`;

/** The path of a CSV file of these rows, which is removed when the test ends. */
export function csvFile(rows: object[], name = "table.csv", folder = scratch()) {
  writeFileSync(join(folder, name), csvOf(rows));
  return join(folder, name);
}

/** The rows of a CSV file that has no comma inside a cell, as text. */
export function rowsOfCsv(path: string): Record<string, string>[] {
  const [names, ...rows] = readFileSync(path, "utf8")
    .replaceAll('"', "")
    .trimEnd()
    .split(/\r?\n/)
    .map((text) => text.split(","));
  return rows.map((cells) => Object.fromEntries(names.map((name, i) => [name, cells[i]])));
}
