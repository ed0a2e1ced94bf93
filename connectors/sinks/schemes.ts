import { isPostgresUrl } from "../postgres/address.js";
import { postgresSink } from "./postgres/index.js";
import { probePostgres } from "./postgres/probe.js";
import type { Sink } from "./sink.js";
import { webhookSink, type WebhookOptions } from "./webhook/index.js";
import { probeWebhook } from "./webhook/probe.js";

export interface SinkOptions {
  webhook?: WebhookOptions;
}

/** A kind of URL that records can be written to. */
interface SinkScheme {
  /** How such a URL starts, for the message that lists the choices. */
  shown: string;
  matches: (destination: string) => boolean;
  open: (url: string, options: SinkOptions) => Sink;
  /** Checks that the destination can be reached, and writes nothing to it. */
  probe: (url: string, signal: AbortSignal) => Promise<void>;
}

/** Every kind of URL that can be written to. All runs load these modules, so each imports its library on first use. */
export const SINK_SCHEMES: SinkScheme[] = [
  {
    shown: "https://, http://",
    matches: (destination) => /^https?:/i.test(destination),
    open: (url, { webhook }) => webhookSink(url, webhook),
    probe: probeWebhook,
  },
  { shown: "postgres://", matches: isPostgresUrl, open: postgresSink, probe: probePostgres },
];

export const sinkSchemeOf = (destination: string): SinkScheme | undefined =>
  SINK_SCHEMES.find(({ matches }) => matches(destination));
