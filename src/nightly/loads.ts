import type { Origin } from "../dataset/origins.js";
import { countUpTo } from "../numerics/buffers.js";
import type { Memory } from "./memory.js";

/** Up to this many files that come together are each a load, as after a run that was skipped. More are one load. */
const FEW_FILES = 3;
const MOST_LOADS = 5000;

export type Load = Memory["loads"][number];

/** A file's name, with its folder where that is a partition's, such as `day=5`. */
function shortName(file: string): string {
  const [name, folder = ""] = file.split(/[/\\]/).reverse();
  return folder.includes("=") ? `${folder}/${name}` : name;
}

/** The loads with those that start at some rows of some files. */
export function withLoads(loads: Load[], starts: Pick<Load, "file" | "fileRow">[], isFirstRun: boolean): Load[] {
  const isOne = !isFirstRun && starts.length > FEW_FILES;
  // Then the files of the first run were no loads either.
  const all = loads.filter(({ isGuessed }, i) => !(isOne && isGuessed && i > 0));
  const ids = new Set(all.map(({ id }) => id));
  for (const { file, fileRow } of isOne ? starts.slice(0, 1) : starts) {
    const suffix = fileRow > 1 ? ` from row ${fileRow}` : "";
    const id = [shortName(file), file].map((name) => name + suffix).find((name) => !ids.has(name));
    if (id !== undefined) all.push({ id, file, fileRow, ...(isFirstRun && { isGuessed: true }) });
    ids.add(id ?? "");
  }
  return all.slice(-MOST_LOADS);
}

/** Where loads lie among the rows of this run. */
export class LoadMap {
  readonly placed: { id: string; firstRow: number }[];
  private readonly starts: Float64Array;

  constructor(loads: Load[], origins: Origin[]) {
    const bases = new Map(origins.map(({ name, rowBase }) => [name, rowBase]));
    this.placed = loads
      .map(({ id, file, fileRow }) => ({ id, firstRow: (bases.get(file) ?? NaN) + fileRow }))
      .filter(({ firstRow }) => !Number.isNaN(firstRow))
      .sort((a, b) => a.firstRow - b.firstRow);
    this.starts = Float64Array.from(this.placed, ({ firstRow }) => firstRow);
  }

  /** The position of a row's load, or -1. */
  positionOf(row: number): number {
    return countUpTo(this.starts, row) - 1;
  }

  idOf(row: number): string | undefined {
    return this.placed[this.positionOf(row)]?.id;
  }
}
