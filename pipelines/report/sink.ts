import { deliver, openOutput, placeOf, type Destination } from "../../connectors/sinks/output.js";
import type { Sink } from "../../connectors/sinks/sink.js";
import type { Evidence, EvidenceRequest } from "../../src/report/evidence.js";
import type { Dossier } from "./dossier.js";
import type { ReportData } from "./format.js";

const RECEIVE = Symbol("receive");

/** A sink for which `check` gathers evidence. It serves one run at a time. */
interface EvidenceSink extends Sink {
  [RECEIVE]: (evidence: Evidence, segment?: string) => void;
}

/** The page for a report's data. */
export async function reportHtml(data: ReportData): Promise<string> {
  const { pageHtml } = await import("./shell.js");
  return pageHtml({ code: "report", title: `${data.check}: ${data.headline}`, data, fallback: data.headline });
}

/** Hands over a run's report as data, without the page's code, when the check has succeeded. */
export function reportDataSink(name: string, keep: (data: ReportData) => void | Promise<void>): Sink {
  let dossier: Dossier | undefined;
  const sink: EvidenceSink = {
    name,
    [RECEIVE]: (evidence, segment) => dossier?.add(evidence, segment),
    async open({ check }) {
      const opened = (dossier = new (await import("./dossier.js")).Dossier());
      return { delivered: Infinity, write: () => undefined, commit: (summary) => keep(opened.report(check, summary)) };
    },
  };
  return sink;
}

/** Writes the report as one HTML file, which appears only when the check has succeeded. */
export function reportSink(destination: Destination): Sink {
  let html = "";
  const inner = reportDataSink("", async (data) => void (html = await reportHtml(data)));
  return {
    ...inner,
    ...placeOf(destination),
    async open(context) {
      const writer = await inner.open(context);
      const output = await openOutput(destination);
      return {
        ...writer,
        async commit(summary) {
          await writer.commit?.(summary);
          await deliver(output, html);
        },
        abort: () => output.abort(),
      };
    },
  };
}

/** What the sinks need gathered; undefined if none of them is a report. */
export function evidenceFor(sinks: Sink[], omitRows = false): EvidenceRequest | undefined {
  const reports = sinks.filter((sink): sink is EvidenceSink => RECEIVE in sink);
  if (reports.length === 0) return undefined;
  return { omitRows, receive: (evidence, segment) => reports.forEach((sink) => sink[RECEIVE](evidence, segment)) };
}
