import { rowSchemeOf } from "../../connectors/sources/schemes.js";
import { loadNumbered, type Piece, type Runtime } from "../../src/execution/index.js";
import {
  checkedMemory,
  Night,
  type Dataset,
  type Memory,
  type Origin,
  type Plan,
  type SourceContext,
  type StagedInput,
} from "../../src/host.js";
import type { StateUse } from "../../src/results.js";
import type { Nights } from "../nights.js";
import type { CheckSettings } from "../options.js";
import { areUnchanged, markFiles, type FileMark } from "./files.js";
import { fingerprint } from "./fingerprint.js";
import { orWhyNot, Reading } from "./reading.js";
import { readState, writeState } from "./state-file.js";

/** The JSON of an audit's state. Its frames are the window's rows, and then its `blanks` frames of incomplete ones. */
interface Header {
  model: string;
  files: FileMark[];
  watermark: number | null;
  nightly?: {
    memory: Memory;
    /** The rows read so far, and where those of each file start among them. */
    rows: number;
    origins: Origin[];
    blanks: number;
  };
}

interface Run {
  locations: string[];
  settings: CheckSettings;
  folder: string;
  plan: Plan;
  runtime: Runtime;
  context: SourceContext;
}

/** The window of the state with the new rows after it. Those keep their numbers if the old rows were counted too. */
function withWindow(
  fresh: StagedInput,
  { rows, origins, blanks }: NonNullable<Header["nightly"]>,
  window: Piece[],
  offset: number,
): StagedInput {
  const moved = (pieces: Piece[]): Piece[] => pieces.map((piece) => ({ ...piece, rowBase: piece.rowBase + offset }));
  const known = new Set(origins.map(({ name }) => name));
  const added = fresh.origins.filter(({ name }) => !known.has(name));
  return {
    ...fresh,
    pieces: [...window.slice(0, window.length - blanks), ...moved(fresh.pieces)],
    blanks: [...window.slice(window.length - blanks), ...moved(fresh.blanks)],
    impossible: { ...fresh.impossible, rows: fresh.impossible.rows.map((row) => row + offset) },
    origins: [...origins, ...added.map(({ name, rowBase }) => ({ name, rowBase: rowBase + offset }))],
    rowsRead: rows + fresh.rowsRead,
  };
}

/** Whether rows are numbered from the start of the whole input, and come after all of the first `rows`. */
function follow({ pieces, blanks }: StagedInput, rows: number, { store }: Runtime): boolean {
  return [...pieces, ...blanks].every((piece) => {
    const [numbers] = loadNumbered(store, piece).columns;
    return numbers.kind === "number" && numbers.values.every((row) => row > rows);
  });
}

/** Prepares an audit of what is new against the state's window, or else of all the input. It saves nothing yet. */
export async function loadNight(
  { locations, settings, folder, plan, runtime, context }: Run,
  nights: Nights,
): Promise<Dataset> {
  const saved = readState<Header>(folder, runtime.store);
  const model = fingerprint(locations, settings);
  const stored = saved?.header.model === model ? saved.header.nightly : undefined;
  const memory = stored && checkedMemory(stored.memory, `the state in ${folder}`);
  const files = settings.watermark === undefined ? await markFiles(locations, folder, saved?.header.files ?? []) : [];
  const reading = new Reading(settings, plan, runtime, context, (source) => nights.handover?.restart(source) ?? source);

  async function prepare(input: StagedInput, use: StateUse, rowsBefore?: number): Promise<Dataset> {
    const night = new Night(plan, input, runtime, { ...nights.pastOf(), memory, rowsBefore, keepsWindow: true });
    const data = await night.prepare(reading.warnings);
    nights.onCommit(async () => {
      const [next, { pieces, blanks }] = [night.memory(), night.window];
      if (!next || !(await areUnchanged(files))) return;
      const highest = Math.max(input.highest, (rowsBefore === undefined ? null : saved?.header.watermark) ?? -Infinity);
      const header: Header = {
        model,
        files: files.map(({ path, stamp, sha256 }) => ({ path, stamp, sha256 })),
        watermark: Number.isFinite(highest) ? highest : null,
        nightly: { memory: next, rows: input.rowsRead, origins: input.origins, blanks: blanks.length },
      };
      writeState(folder, saved?.generation ?? 0, header, [...pieces, ...blanks], runtime.store);
    });
    return { ...data, carried: { use } };
  }

  const update =
    saved &&
    (await orWhyNot(async () => {
      if (!stored) return "the model or the way that the input is read has changed";
      const fresh = await reading.readNew(locations, { ...saved.header, rows: stored.rows }, files);
      if (typeof fresh === "string") return fresh;
      const isCounted = settings.watermark !== undefined && !locations.some((location) => rowSchemeOf(location));
      if (isCounted && !follow(fresh, stored.rows, runtime)) return "the new rows are among the old ones";
      const offset = isCounted ? 0 : stored.rows;
      // With no new file, the outputs are to be empty, and take their columns from the last one.
      const last = fresh.origins.length === 0 ? files.at(-1) : undefined;
      if (last && nights.handover) await reading.read([last.origin], plan);
      nights.handover?.takeOnly({ rowsBefore: offset, after: last ? Infinity : stored.rows });
      const use = { mode: "incremental", rowsRead: fresh.rowsRead } as const;
      return prepare(withWindow(fresh, stored, saved.pieces, offset), use, stored.rows);
    }));
  if (update && typeof update !== "string") return update;
  const input = await reading.read(locations, reading.marked(null));
  const { rowsRead } = input;
  return prepare(input, update ? { mode: "rebuilt", reason: update, rowsRead } : { mode: "built", rowsRead });
}
