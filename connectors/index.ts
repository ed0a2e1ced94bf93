export type { Source } from "../src/data/source.js";
export { ndjsonSink } from "./sinks/ndjson.js";
export { openSink } from "./sinks/open-sink.js";
export type { Sink, SinkContext, SinkWriter } from "./sinks/sink.js";
export { summarySink } from "./sinks/summary.js";
export { terminalSink } from "./sinks/terminal/index.js";
export { webhookSink, type WebhookOptions } from "./sinks/webhook/index.js";
export { batchSource } from "./sources/batch-source.js";
export { openSource } from "./sources/open-source.js";
