import { setImmediate } from "node:timers/promises";
import type { Band, BandsWriter, PeriodType } from "../../connectors/sinks/bands/index.js";
import type { SinkContext } from "../../connectors/sinks/sink.js";
import type { TableVerdict } from "../../src/host.js";

type Banded = Pick<TableVerdict, "grid" | "bands">;

/** Gathers the bands of a run's verdicts, one for each segment, and writes them when the run has succeeded. */
export class Bands {
  private readonly verdicts: [verdict: Banded, segment?: string][] = [];
  private writer!: BandsWriter;

  static async to(destination: string, context: SinkContext): Promise<Bands> {
    const { openBands } = await import("../../connectors/sinks/bands/index.js");
    const bands = new Bands();
    bands.writer = openBands(destination, { ...context, periodType: () => bands.periodType() });
    return bands;
  }

  get path(): string | undefined {
    return this.writer.path;
  }

  readonly add = (verdict: Banded, segment?: string): void => void this.verdicts.push([verdict, segment]);
  readonly open = (): Promise<void> => this.writer.open();
  readonly write = (): Promise<void> => this.writer.write(() => this.batches());
  readonly commit = (): Promise<void> => this.writer.commit();
  readonly abort = (): Promise<void> => this.writer.abort();

  private periodType(): PeriodType {
    const grids = this.verdicts.flatMap(([{ grid }]) => grid ?? []);
    if (grids.some(({ isDated, binning }) => !isDated || "names" in binning)) return "number";
    return grids.every(({ starts }) => starts.every(Number.isInteger)) ? "date" : "timestamp";
  }

  private async *batches(): AsyncIterable<Band[]> {
    for (const [verdict, segment] of this.verdicts)
      for (const batch of verdict.bands()) {
        // A long write must not keep a signal from being heard.
        await setImmediate();
        yield segment === undefined ? batch : batch.map((band) => ({ ...band, id: `${segment}/${band.id}` }));
      }
  }
}
