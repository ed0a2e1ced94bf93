import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Sink } from "../../connectors/sinks/sink.js";
import type { ReportData } from "../report/format.js";
import { reportDataSink } from "../report/sink.js";
import type { EndedRun } from "./outcome.js";
import type { Store } from "./store.js";

/** A run's report on its way to the history. What is stored is its data, since the page's code is many times larger. */
export class PendingReport {
  readonly sinks: Sink[] = [];
  private made?: Promise<ReportData>;

  /** `most` is how many reports a check keeps. */
  constructor(private readonly most = 100) {
    if (most === 0) return;
    let data: ReportData;
    const inner = reportDataSink("the history's report", (report) => void (data = report));
    const open: Sink["open"] = async (context) => {
      const writer = await inner.open(context);
      return {
        ...writer,
        // A failure waits for `keep`, so that it is not the run's.
        commit: async (summary) => {
          this.made = (async () => (await writer.commit?.(summary), data))();
          await this.made.catch(() => undefined);
        },
      };
    };
    this.sinks.push({ ...inner, open });
  }

  /** Stores the report, if the run got as far as one, and drops the check's oldest. `clean` is for error messages. */
  async keep(store: Store, { id, check }: EndedRun, clean: (text: string) => string): Promise<void> {
    const data = await this.made;
    if (data) {
      const sections = data.sections.map((section) =>
        section.flagged === null ? { ...section, headline: clean(section.headline) } : section,
      );
      const hex = (await promisify(gzip)(JSON.stringify({ ...data, sections }))).toString("hex");
      // A later run's retention may have removed this one by now.
      store.run("INSERT OR REPLACE INTO reports SELECT id, unhex(:hex) FROM runs WHERE id = :id", { id, hex });
    }
    store.run(
      `DELETE FROM reports WHERE run IN (SELECT id FROM runs WHERE check_name = :check AND id IN (SELECT run FROM reports)
         ORDER BY id DESC LIMIT -1 OFFSET :most)`,
      { check, most: this.most },
    );
  }
}
