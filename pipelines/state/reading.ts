import { openSource, type Source } from "../../connectors/index.js";
import { sourceOptions } from "../../connectors/sources/options.js";
import type { Runtime } from "../../src/execution/index.js";
import {
  joinStaged,
  stageSource,
  withRequest,
  type Plan,
  type SourceContext,
  type StagedInput,
} from "../../src/host.js";
import type { CheckSettings } from "../options.js";
import { whatChanged, type FileMark, type InputFile } from "./files.js";

/** How a check with a state reads its input. */
export class Reading {
  readonly warnings: string[] = [];
  private readonly context: SourceContext;

  constructor(
    private readonly settings: CheckSettings,
    private readonly plan: Plan,
    private readonly runtime: Runtime,
    context: SourceContext,
    /** Takes each source, and gives what is to be read in its place. */
    private readonly passing: (source: Source) => Source = (source) => source,
  ) {
    this.context = {
      ...context,
      versions: new Map(),
      warn: (text) => void (this.warnings.includes(text) || this.warnings.push(text)),
    };
  }

  /** The plan for the rows above a watermark, if the check has one. */
  marked(after: number | null): Plan {
    const column = this.settings.watermark;
    return column === undefined
      ? this.plan
      : { ...withRequest(this.plan, { name: column, as: "value" }), watermark: { column, after } };
  }

  async read(locations: string[], plan: Plan): Promise<StagedInput> {
    let passedOver = 0;
    const after =
      typeof plan.watermark?.after === "number"
        ? {
            column: plan.watermark.column,
            value: plan.watermark.after,
            passedOver: (rows: number) => void (passedOver += rows),
          }
        : undefined;
    const parts =
      locations.length === 0
        ? []
        : await stageSource(this.sourceOf(locations), plan, this.runtime, { ...this.context, after });
    const input = joinStaged(plan, parts);
    return { ...input, rowsRead: input.rowsRead - input.earlier, earlier: input.earlier + passedOver };
  }

  /** The rows that a state has not seen, or why it no longer stands for the input. */
  async readNew(
    locations: string[],
    seen: { files: FileMark[]; watermark: number | null; rows: number },
    files: InputFile[],
  ): Promise<StagedInput | string> {
    const { watermark } = this.settings;
    const changed = whatChanged(seen.files, files);
    if (changed) return changed;
    const known = new Set(seen.files.map(({ path }) => path));
    const fresh =
      watermark === undefined ? files.filter(({ path }) => !known.has(path)).map(({ origin }) => origin) : locations;
    const staged = await this.read(fresh, this.marked(seen.watermark));
    return watermark !== undefined && staged.earlier !== seen.rows
      ? `the rows up to the last ${watermark} were ${seen.rows} and are now ${staged.earlier}`
      : staged;
  }

  /** Opens a file, so that whoever watches the sources learns its columns. No rows are staged. */
  async open(location: string): Promise<void> {
    await this.sourceOf([location]).plan(this.plan.requests, this.context);
  }

  private sourceOf(locations: string[]): Source {
    return this.passing(openSource(locations, sourceOptions.parse(this.settings)));
  }
}
