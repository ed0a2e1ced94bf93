import { checkedMemory, type Memory } from "../../src/host.js";
import type { InfluenceRecord } from "../../src/results.js";
import type { Recollection } from "../nights.js";
import type { Store } from "./store.js";

/** What the history remembers of one nightly audit. What the run leaves is stored with its flags, by `save`. */
export class StoredRecollection implements Recollection {
  private readonly kept = new Map<string, { model: string; memory: string }>();

  constructor(
    private readonly store: Store,
    private readonly check: string,
  ) {}

  recall(model: string, segment: string): Memory | undefined {
    const [memory] = this.store.objects<Memory | undefined>(
      "SELECT memory FROM memories WHERE check_name = :check AND segment = :segment AND model = :model",
      { check: this.check, segment, model },
    );
    return memory && checkedMemory(memory, `the history ${this.store.path}`);
  }

  keep(model: string, segment: string, memory: Memory): void {
    this.kept.set(segment, { model, memory: JSON.stringify(memory) });
  }

  acknowledged(segment: string): InfluenceRecord[] {
    return this.store.objects(
      `SELECT record FROM open_flags JOIN acknowledgements USING (check_name, segment, id, mark)
       WHERE check_name = :check AND segment = :segment`,
      { check: this.check, segment },
    );
  }

  save(): void {
    for (const [segment, kept] of this.kept)
      this.store.run("INSERT OR REPLACE INTO memories VALUES (:check, :segment, :model, :memory)", {
        check: this.check,
        segment,
        ...kept,
      });
  }
}
