import { openSink, summarySink, webhookSink, type Sink, type WebhookOptions } from "../connectors/index.js";
import { isUrl } from "../connectors/sinks/output.js";
import { UndueError } from "../src/errors.js";
import { reportSink } from "./report/sink.js";

const isReport = (place: string): boolean => !isUrl(place) && /\.html?$/i.test(place);

/** The sinks that the options `out` and `summary` name, in that order. */
export function sinksOf(
  out: readonly (string | Sink)[],
  summaries: readonly string[],
  webhook: WebhookOptions,
): Sink[] {
  if (out.some((sink) => typeof sink !== "string" && typeof sink?.open !== "function"))
    throw new UndueError("BAD_OPTION", "--out is not valid: give a path, a URL, or a sink with a name and open().");
  if (summaries.some((place) => typeof place !== "string" || (isUrl(place) && !/^https?:/i.test(place))))
    throw new UndueError("BAD_OPTION", "--summary is not valid: give a path, or the URL of a webhook.");
  return [
    ...out.map((sink) =>
      typeof sink !== "string" ? sink : isReport(sink) ? reportSink(sink) : openSink(sink, { webhook }),
    ),
    ...summaries.map((place) => (isUrl(place) ? withoutRecords(webhookSink(place, webhook)) : summarySink(place))),
  ];
}

function withoutRecords(sink: Sink): Sink {
  return {
    name: sink.name,
    async open(context) {
      const writer = await sink.open(context);
      return { delivered: Infinity, write: () => undefined, commit: (summary) => writer.commit?.(summary) };
    },
  };
}
