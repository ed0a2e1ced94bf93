import type { Sink, SinkWriter } from "../connectors/sinks/sink.js";
import type { InfluenceRecord, Summary } from "../src/results.js";

/** Several sinks as one. */
export class Delivery {
  private readonly writers: SinkWriter[] = [];

  async open(sinks: Sink[]): Promise<void> {
    for (const sink of sinks) this.writers.push(await sink.open());
  }

  async write(records: readonly InfluenceRecord[]): Promise<void> {
    await Promise.all(this.writers.map(async (writer) => writer.write(records)));
  }

  async commit(summary: Summary): Promise<void> {
    while (this.writers.length > 0) {
      await this.writers[0].commit?.(summary);
      this.writers.shift();
    }
  }

  async abort(): Promise<void> {
    await Promise.allSettled(this.writers.splice(0).map(async (writer) => writer.abort?.()));
  }
}
