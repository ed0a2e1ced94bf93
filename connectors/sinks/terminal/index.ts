import type { Writable } from "node:stream";
import type { WriteStream } from "node:tty";
import type { InfluenceRecord } from "../../../src/results.js";
import { deliver, destinationName, openOutput } from "../output.js";
import type { Sink } from "../sink.js";
import { report } from "./report.js";
import { pageStyle } from "./text.js";

const SHOWN = 20;

export interface TerminalOptions {
  /** Default: when the stream is a terminal that has colours, and NO_COLOR is not set. */
  colour?: boolean;
  /** The number of columns. Default: the terminal's, up to 120, or else 80. */
  width?: number;
}

/** Says in words what a check found, once it ends. It holds only the records that it will show. */
export function terminalSink(stream: Writable, options: TerminalOptions = {}): Sink {
  return {
    name: destinationName(stream),
    open() {
      const ranked: InfluenceRecord[] = [];
      let received = 0;
      return {
        write(records) {
          received += records.length;
          for (const record of records) {
            if (ranked.length === SHOWN && bySuspicion(record, ranked[SHOWN - 1]) >= 0) continue;
            ranked.push(record);
            ranked.sort(bySuspicion).splice(SHOWN);
          }
        },
        async commit(summary) {
          const terminal = stream as Partial<WriteStream>;
          const colour = options.colour ?? (terminal.isTTY === true && terminal.hasColors?.() === true);
          const width = options.width ?? Math.min(terminal.columns || 80, 120);
          await deliver(await openOutput(stream), report(ranked, received, summary, pageStyle(width, colour)));
        },
      };
    },
  };
}

/** The id settles ties, so the order in which records arrive never shows. */
function bySuspicion(a: InfluenceRecord, b: InfluenceRecord): number {
  return (
    Number(b.flagged) - Number(a.flagged) ||
    Number(a.status === "ok") - Number(b.status === "ok") ||
    (a.pValue ?? 2) - (b.pValue ?? 2) ||
    (b.cook ?? -1) - (a.cook ?? -1) ||
    a.id.length - b.id.length ||
    (a.id < b.id ? -1 : a.id > b.id ? 1 : 0)
  );
}
