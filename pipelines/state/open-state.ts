import { UndueError } from "../../src/errors.js";
import type { Piece, Runtime } from "../../src/execution/index.js";
import type { Plan, SourceContext, StagedInput } from "../../src/host.js";
import type { StateUse } from "../../src/results.js";
import type { CheckSettings } from "../options.js";
import { areUnchanged, markFiles, type FileMark, type InputFile } from "./files.js";
import { fingerprint } from "./fingerprint.js";
import type { Reading } from "./reading.js";
import { readState, writeState, type Saved } from "./state-file.js";

/** One run of a check that has a state. */
export interface StatefulRun {
  locations: string[];
  settings: CheckSettings;
  folder: string;
  plan: Plan;
  runtime: Runtime;
  context: SourceContext;
}

/** What the JSON of every state has. */
export interface Marks {
  /** A digest of every setting that decides what the state holds. */
  model: string;
  files: FileMark[];
  /** The highest value seen in the watermark column. */
  watermark: number | null;
}

const marksOf = (files: InputFile[]): FileMark[] => files.map(({ path, stamp, sha256 }) => ({ path, stamp, sha256 }));

/** The state that a run starts from, which it then extends or rebuilds. `Own` is what its kind of check keeps in the JSON. */
export class OpenState<Own extends object> {
  readonly saved: Saved<Marks & Own> | null;
  /** The input's files, once `load` has begun. There are none under a watermark. */
  files: InputFile[] = [];
  private readonly model: string;

  constructor(
    private readonly run: StatefulRun,
    private readonly reading: Reading,
  ) {
    this.saved = readState(run.folder, run.runtime.store);
    this.model = fingerprint(run.locations, run.settings);
  }

  /** The saved JSON, if it is of this model. */
  get header(): (Marks & Own) | undefined {
    return this.saved?.header.model === this.model ? this.saved.header : undefined;
  }

  /** Whether the files are other than those saved, or have been touched. */
  get hasOtherFiles(): boolean {
    return JSON.stringify(marksOf(this.files)) !== JSON.stringify(this.saved?.header.files);
  }

  /** Tries to `extend` the state, which gives a reason if it cannot be done. Otherwise it reads all the input, to `build` one. */
  async load<Result extends object>(
    extend: (saved: Saved<Marks & Own>) => Promise<Result | string>,
    build: (input: StagedInput, use: StateUse) => Promise<Result>,
  ): Promise<Result> {
    const { saved, reading } = this;
    const { locations, settings, folder } = this.run;
    if (settings.watermark === undefined) this.files = await markFiles(locations, folder, saved?.header.files ?? []);
    const outcome = saved && (this.header ? await extend(saved).catch(whyNot) : OTHER_MODEL);
    if (outcome && typeof outcome !== "string") return outcome;
    const input = await reading.read(locations, reading.marked(null));
    const { rowsRead } = input;
    return build(input, outcome ? { mode: "rebuilt", reason: outcome, rowsRead } : { mode: "built", rowsRead });
  }

  /** Saves the next state, unless an input has changed meanwhile: then it gives a warning. */
  async commit(own: Own, pieces: Piece[], highest: number): Promise<string[]> {
    if (!(await areUnchanged(this.files))) return ["an input changed while it was read, so the state was not updated."];
    this.write(own, pieces, highest);
    return [];
  }

  write(own: Own, pieces: Piece[] = [], highest = NaN): void {
    const marks: Marks = {
      model: this.model,
      files: marksOf(this.files),
      watermark: Number.isFinite(highest) ? highest : null,
    };
    writeState(this.run.folder, this.saved, { ...marks, ...own }, pieces, this.run.runtime.store);
  }
}

export const OTHER_MODEL = "the model or the way that the input is read has changed";

/** Whether a fault in the new rows is real is for a reading of all the data to say. */
function whyNot(error: unknown): string {
  if (error instanceof UndueError && error.exitCode === 2) return "the new rows could not be read by themselves";
  throw error;
}
