import { rowSchemeOf } from "../../connectors/sources/schemes.js";
import { loadNumbered, type Piece, type Runtime } from "../../src/execution/index.js";
import { checkedMemory, Night, type Dataset, type Memory, type Origin, type StagedInput } from "../../src/host.js";
import type { StateUse } from "../../src/results.js";
import type { Nights } from "../nights.js";
import { OpenState, OTHER_MODEL, type StatefulRun } from "./open-state.js";
import { Reading } from "./reading.js";

/** What the JSON of an audit's state has besides its marks. Its frames are the window's rows, and then its `blanks` frames of incomplete ones. */
interface Own {
  nightly?: {
    memory: Memory;
    /** The rows read so far, and where those of each file start among them. */
    rows: number;
    origins: Origin[];
    blanks: number;
  };
}

/** The window of the state with the new rows after it. Those keep their numbers if the old rows were counted too. */
function withWindow(
  fresh: StagedInput,
  { rows, origins, blanks }: NonNullable<Own["nightly"]>,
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
export async function loadNight(run: StatefulRun, nights: Nights): Promise<Dataset> {
  const { locations, settings, folder, plan, runtime, context } = run;
  const reading = new Reading(settings, plan, runtime, context, (source) => nights.handover?.restart(source) ?? source);
  const state = new OpenState<Own>(run, reading);
  const stored = state.header?.nightly;
  const memory = stored && checkedMemory(stored.memory, `the state in ${folder}`);

  async function prepare(input: StagedInput, use: StateUse, rowsBefore?: number): Promise<Dataset> {
    const night = new Night(plan, input, runtime, { ...nights.pastOf(), memory, rowsBefore, keepsWindow: true });
    const data = await night.prepare(reading.warnings);
    nights.onCommit(async () => {
      const [next, { pieces, blanks }] = [night.memory(), night.window];
      if (!next) return [];
      const highest = Math.max(input.highest, (rowsBefore === undefined ? null : state.header?.watermark) ?? -Infinity);
      const nightly = { memory: next, rows: input.rowsRead, origins: input.origins, blanks: blanks.length };
      return state.commit({ nightly }, [...pieces, ...blanks], highest);
    });
    return { ...data, carried: { use } };
  }

  return state.load(async (saved) => {
    if (!stored) return OTHER_MODEL;
    const fresh = await reading.readNew(locations, { ...saved.header, rows: stored.rows }, state.files);
    if (typeof fresh === "string") return fresh;
    const isCounted = settings.watermark !== undefined && !locations.some((location) => rowSchemeOf(location));
    if (isCounted && !follow(fresh, stored.rows, runtime)) return "the new rows are among the old ones";
    const offset = isCounted ? 0 : stored.rows;
    // With no new file, the outputs are to be empty, and take their columns from the last one.
    const last = fresh.origins.length === 0 ? state.files.at(-1) : undefined;
    if (last && nights.handover) await reading.open(last.origin);
    nights.handover?.takeOnly({ rowsBefore: offset, after: last ? Infinity : stored.rows });
    const use = { mode: "incremental", rowsRead: fresh.rowsRead } as const;
    return prepare(withWindow(fresh, stored, saved.pieces, offset), use, stored.rows);
  }, prepare);
}
