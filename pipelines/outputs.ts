import { map, type Observable } from "rxjs";
import type { Sink, Source } from "../connectors/index.js";
import { asUndueError, UndueError } from "../src/errors.js";
import type { Progress, Runtime, RuntimeFactory } from "../src/execution/index.js";
import { isSource, withoutDisposal, type AuditHooks, type Rows } from "../src/host.js";
import type { EvidenceRequest } from "../src/report/evidence.js";
import type { InfluenceRecord, RunSummary, Summary } from "../src/results.js";
import { Bands } from "./audit/bands.js";
import { locationsOf, streamOf, type CheckInput } from "./check-input.js";
import { defaultName } from "./check-name.js";
import { Delivery } from "./delivery.js";
import { guardInputs, outputFiles, type OutputFile } from "./guard-outputs.js";
import { Handover } from "./handover/index.js";
import { placesOf, type Places } from "./handover/places.js";
import { refuseUnknownZone, type CheckSettings } from "./options.js";
import { evidenceFor } from "./report/sink.js";
import { localRuntime } from "./runtime/local-runtime.js";
import { sinksOf } from "./sinks-of.js";

/** What only a program can give a run. */
export interface RunOptions {
  /** Where records go: destinations as on the command line, or sinks. */
  out?: string | Sink | (string | Sink)[];
  /** Files or webhooks for the summary. */
  summary?: string | string[];
  /** False leaves `records` empty, so that any number can go to sinks in bounded memory. */
  keepRecords?: boolean;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export interface CheckResult<Outcome extends RunSummary = Summary> {
  summary: Outcome;
  records: InfluenceRecord[];
  /** False if `failOn` was reached, over all segments. */
  passed: boolean;
}

/** A source that the caller made tells which files it reads only when it is planned. */
function guarded(source: Source, outputs: OutputFile[]): Source {
  return {
    kind: "source",
    name: source.name,
    async plan(requests, context) {
      const partitions = await source.plan(requests, context);
      await guardInputs(outputs, [...new Set(partitions.map(({ origin }) => origin))]);
      return partitions;
    },
  };
}

/** The outputs and the resources of one check or audit, from their opening to their commit or abort. */
export class Run {
  readonly locations: string[];
  readonly handover?: Handover;
  readonly evidence?: EvidenceRequest;
  readonly hooks: AuditHooks = {};
  readonly signal: AbortSignal;
  private readonly sinks: Sink[];
  private readonly places: Places;
  private readonly delivery: Delivery;
  private readonly name: string;
  private readonly records: InfluenceRecord[] = [];
  private bands?: Bands;
  private runtime?: Runtime;

  private constructor(
    private readonly input: CheckInput,
    private readonly settings: CheckSettings,
    private readonly options: RunOptions,
  ) {
    const { out = [], summary = [], signal = new AbortController().signal } = options;
    this.signal = signal;
    this.sinks = sinksOf([out].flat(), [summary].flat(), { format: settings.webhookFormat });
    this.evidence = evidenceFor(this.sinks, settings.omitRows);
    this.locations = locationsOf(input);
    this.name = settings.name ?? defaultName(isSource(input) ? [input.name] : this.locations, settings);
    this.delivery = new Delivery({ check: this.name, signal }, settings.undelivered);
    this.places = placesOf(settings);
    if (this.places.files.length + this.places.tables.length > 0)
      this.handover = new Handover(this.places, () => this.runtime!.temporaryFolder(), signal);
  }

  /** Runs `work`, which opens, writes and commits. It rejects with an UndueError, and leaves no threads or temporary files. */
  static async of<Outcome extends RunSummary>(
    input: CheckInput,
    settings: CheckSettings,
    options: RunOptions,
    work: (run: Run) => Promise<Outcome>,
  ): Promise<CheckResult<Outcome>> {
    const run = new Run(input, settings, options);
    try {
      const summary = await work(run);
      return { summary, records: run.records, passed: summary.flagged < (settings.failOn ?? Infinity) };
    } catch (error) {
      await run.handover?.abort();
      await run.bands?.abort();
      await run.delivery.abort();
      throw asUndueError(error);
    } finally {
      await run.runtime?.dispose();
    }
  }

  /** Opens every output before any row is read, so that a bad one fails early. Gives the input to read. */
  async open(): Promise<Observable<Rows | Source>> {
    const { settings, handover, locations, signal } = this;
    if (settings.shared !== undefined && settings.queue === undefined)
      throw new UndueError("BAD_OPTION", "--shared needs --queue. To move temporary files, set TMPDIR.");
    await this.openCalendar();
    const stream = streamOf(this.input, settings);
    const outputs = await outputFiles([...this.sinks, ...this.places.files, ...(this.bands ? [this.bands] : [])]);
    await guardInputs(outputs, locations);
    await handover?.open();
    await this.bands?.open();
    await this.delivery.open(this.sinks);
    if (settings.queue !== undefined) {
      const { queueRuntime } = await import("./queue/queue-runtime.js");
      this.runtime = await queueRuntime(settings.queue, settings, { signal, onProgress: this.options.onProgress });
    }
    return stream.pipe(
      map((value) => (locations.length === 0 && isSource(value) ? guarded(value, outputs) : value)),
      map((value) => (handover ? handover.input.passing(value) : value)),
    );
  }

  /** Lends the runtime. A handover, the bands and a state's window read from it after the last record. */
  lender(isNeededLater: boolean): RuntimeFactory {
    const { threads, memory } = this.settings;
    return (stop) => {
      this.runtime ??= localRuntime({ threads, memory, onProgress: this.options.onProgress })(stop);
      return isNeededLater || this.handover || this.bands ? withoutDisposal(this.runtime) : this.runtime;
    };
  }

  async write(records: readonly InfluenceRecord[]): Promise<void> {
    await this.delivery.write(records);
    if (this.options.keepRecords !== false) for (const record of records) this.records.push(record);
  }

  async commit(summary: RunSummary): Promise<void> {
    try {
      await this.bands?.write();
      await this.handover?.commit();
      await this.bands?.commit();
    } catch (error) {
      // The findings still hold if the rows could not be written, so they are delivered before the run fails.
      if (asUndueError(error).code === "DELIVERY_FAILED") await this.delivery.commit(summary);
      throw error;
    }
    await this.delivery.commit(summary);
  }

  private async openCalendar(): Promise<void> {
    const { rule, timezone, holidays, bands } = this.settings;
    refuseUnknownZone(timezone);
    if (rule !== "audit" && (holidays ?? bands) !== undefined)
      throw new UndueError(
        "BAD_OPTION",
        `${bands === undefined ? "--holidays" : "--bands"} needs an audit. Leave it out, or use undue audit.`,
      );
    if (holidays !== undefined)
      this.hooks.holidays = await (
        await import("../connectors/sources/holidays.js")
      ).openHolidays(holidays, this.signal);
    if (bands === undefined) return;
    this.bands = await Bands.to(bands, { check: this.name, signal: this.signal });
    this.hooks.onBands = this.bands.add;
  }
}
