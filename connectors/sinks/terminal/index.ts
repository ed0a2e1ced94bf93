import type { Writable } from "node:stream";
import type { WriteStream } from "node:tty";
import { deliver, destinationName, openOutput } from "../output.js";
import { Shortlist } from "../ranking.js";
import type { Sink } from "../sink.js";
import { report } from "./report.js";
import { segmentedReport } from "./segments.js";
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
      const lists = new Map<string | undefined, Shortlist>();
      return {
        delivered: Infinity,
        write(records) {
          for (const record of records) {
            let list = lists.get(record.segment);
            if (!list) lists.set(record.segment, (list = new Shortlist(SHOWN)));
            list.offer(record);
          }
        },
        async commit(summary) {
          const terminal = stream as Partial<WriteStream>;
          const colour = options.colour ?? (terminal.isTTY === true && terminal.hasColors?.() === true);
          const width = options.width ?? Math.min(terminal.columns || 80, 120);
          const style = pageStyle(width, colour);
          const page =
            "segments" in summary
              ? segmentedReport(lists, summary, style)
              : report(lists.get(undefined), summary, style);
          await deliver(await openOutput(stream), page);
        },
      };
    },
  };
}
