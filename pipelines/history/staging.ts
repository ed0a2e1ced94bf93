import type { Sink } from "../../connectors/sinks/sink.js";
import type { RunSummary } from "../../src/results.js";
import { PERIOD_MARK } from "./schema.js";
import type { Store } from "./store.js";

/**
 * A sink that puts flagged records in the connection's temporary table `staged`. That takes no lock on the store,
 * spills to disk, and vanishes if the process is killed. `onComplete` is called once every record is there.
 */
export function stagingSink(store: Store, onComplete: (summary: RunSummary) => void): Sink {
  store.exec(
    "CREATE TEMP TABLE staged (segment TEXT, id TEXT, scope TEXT, mark TEXT, cook REAL, record TEXT, UNIQUE (segment, id, scope))",
  );
  const insert = "INSERT OR REPLACE INTO staged VALUES (:segment, :id, :scope, :mark, :cook, :record)";
  return {
    name: `the history ${store.path}`,
    path: store.path,
    open: () => ({
      delivered: Infinity,
      write: (records) =>
        store.transaction(() => {
          for (const record of records) {
            if (!record.flagged) continue;
            const { segment = "", id, scope = "cluster", cluster, cook, topRows } = record;
            const mark = scope === "period" ? PERIOD_MARK : JSON.stringify([cluster, topRows?.[0]?.observed]);
            store.run(insert, { segment, id, scope, mark, cook, record: JSON.stringify(record) });
          }
        }, "DEFERRED"),
      commit: onComplete,
    }),
  };
}
