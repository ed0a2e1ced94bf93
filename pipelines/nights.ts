import { UndueError } from "../src/errors.js";
import type { Runtime } from "../src/execution/index.js";
import { Night, type Dataset, type Memory, type Past, type Plan, type StagedInput } from "../src/host.js";
import type { InfluenceRecord } from "../src/results.js";
import type { Handover } from "./handover/index.js";
import type { CheckSettings } from "./options.js";
import { fingerprint } from "./state/fingerprint.js";

/** What a history gives a nightly audit, and takes from it. A check without segments has the segment "". */
export interface Recollection {
  /** `model` is a digest of the settings. What was kept under another is of no use. */
  recall(model: string, segment: string): Memory | undefined;
  keep(model: string, segment: string, memory: Memory): void;
  /** The records of the open flags that someone has acknowledged. */
  acknowledged(segment: string): InfluenceRecord[];
}

/** Connects a nightly audit to its past, which lies in its state if it has one, and else in its history. */
export class Nights {
  /** Each gives its warnings. */
  private readonly saves: (() => Promise<string[]> | string[])[] = [];

  private constructor(
    private readonly settings: CheckSettings,
    private readonly locations: string[],
    private readonly recollection?: Recollection,
    readonly handover?: Handover,
  ) {}

  /** Undefined for a check that is no audit, or has nowhere to keep a memory. */
  static of(
    settings: CheckSettings,
    locations: string[],
    recollection?: Recollection,
    handover?: Handover,
  ): Nights | undefined {
    if (settings.rule === "audit" && (recollection || settings.state !== undefined))
      return new Nights(settings, locations, recollection, handover);
    if (settings.staleAfter !== undefined)
      throw new UndueError(
        "BAD_OPTION",
        "--stale-after needs an audit that remembers its last run. Use the rule audit, with --state or in a config.",
      );
    return undefined;
  }

  pastOf(segment = ""): Past {
    return { acknowledged: this.recollection?.acknowledged(segment) ?? [], staleAfter: this.settings.staleAfter };
  }

  /** Prepares all the rows of a check without a state, or of one of its segments. */
  readonly prepare = (
    plan: Plan,
    input: StagedInput,
    runtime: Runtime,
    warnings: string[],
    segment = "",
  ): Promise<Dataset> => {
    const model = fingerprint(this.locations, this.settings);
    const night = new Night(plan, input, runtime, {
      ...this.pastOf(segment),
      memory: this.recollection?.recall(model, segment),
    });
    this.onCommit(() => {
      const memory = night.memory();
      if (memory) this.recollection?.keep(model, segment, memory);
      return [];
    });
    return night.prepare(warnings);
  };

  onCommit(save: () => Promise<string[]> | string[]): void {
    this.saves.push(save);
  }

  /** Comes after every output has committed. A run that stops before it judges the same rows again, to the same end. */
  async commit(): Promise<string[]> {
    const warnings: string[] = [];
    for (const save of this.saves) warnings.push(...(await save()));
    return warnings;
  }
}
