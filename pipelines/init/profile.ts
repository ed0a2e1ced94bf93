import { fetchInputs } from "../../connectors/sources/fetch-inputs.js";
import { withFolderColumns } from "../../connectors/sources/hive.js";
import { openInput } from "../../connectors/sources/open-input.js";
import type { SourceOptions } from "../../connectors/sources/options.js";
import { planInputs } from "../../connectors/sources/plan-inputs.js";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { UndueError } from "../../src/errors.js";
import { cellText, type Column, type SourceContext } from "../../src/host.js";

const SAMPLE_ROWS = 50_000;

/** What the first rows show of a column. */
export interface ColumnProfile {
  name: string;
  kind: "number" | "boolean" | "time" | "text";
  rows: number;
  missing: number;
  distinct: number;
  /** Stretches of equal values. It equals `distinct` when the rows are grouped by the column. */
  runs: number;
  isWhole: boolean;
  isBinary: boolean;
}

function profileOf(name: string, parts: Column[]): ColumnProfile {
  const cells = parts
    .flatMap((part) =>
      Array.from({ length: (part.kind === "text" ? part.codes : part.values).length }, (_, row) => cellText(part, row)),
    )
    .slice(0, SAMPLE_ROWS);
  const present = cells.filter((cell) => cell !== null);
  const values = [...new Set(present)];
  const kind = parts[0].kind === "text" ? "text" : parts[0].type;
  return {
    name,
    kind,
    rows: cells.length,
    missing: cells.length - present.length,
    distinct: values.length,
    runs: present.filter((cell, row) => cell !== present[row - 1]).length,
    isWhole: kind === "number" && values.every((value) => Number.isInteger(Number(value))),
    isBinary: kind === "boolean" || (kind === "number" && values.every((value) => value === "0" || value === "1")),
  };
}

/** Profiles the columns that a model could use, from the first rows of files, globs, folders or URLs. */
export async function profile(
  sources: string[],
  options: SourceOptions,
  context: SourceContext,
): Promise<ColumnProfile[]> {
  const opened = [];
  for (const found of await fetchInputs(sources, context))
    opened.push(await openInput(found, { ...context, options, wanted: [] }));
  const inputs = withFolderColumns(opened.filter((input) => input !== null));
  if (inputs.length === 0)
    throw new UndueError(
      "INPUT_NOT_FOUND",
      "there is no data file of a known format. Name the files, or give --format.",
    );

  async function read(names: string[]): Promise<ColumnProfile[]> {
    const requests = names.map((name) => ({ name, as: "value" as const }));
    const frames: Column[][] = [];
    let rows = 0;
    for (const partition of await planInputs(inputs, requests, context.signal)) {
      if (rows >= SAMPLE_ROWS) break;
      for await (const frame of "reader" in partition ? readPartition(partition, requests) : partition.read()) {
        frames.push(frame.columns);
        if ((rows += frame.rows) >= SAMPLE_ROWS) break;
      }
    }
    if (rows === 0) throw new UndueError("NO_ROWS", "the data has no rows. Check the step that writes it.");
    return names.map((name, k) =>
      profileOf(
        name,
        frames.map((columns) => columns[k]),
      ),
    );
  }

  const names = inputs[0].names.filter((name) => name !== "" && !name.includes("`"));
  try {
    return await read(names);
  } catch (error) {
    // One column of lists or of stray text must not cost the others.
    const profiles: ColumnProfile[] = [];
    for (const name of names) profiles.push(...(await read([name]).catch(() => [])));
    if (profiles.length === 0) throw error;
    return profiles;
  }
}
