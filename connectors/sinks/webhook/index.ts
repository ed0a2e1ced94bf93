import { randomUUID } from "node:crypto";
import * as z from "zod";
import { validated } from "../../../src/analysis/options.js";
import { fitsOf } from "../../../src/fits.js";
import { Shortlist } from "../ranking.js";
import type { Sink, SinkContext, SinkWriter } from "../sink.js";
import { poster, webhookUrl, type Poster, type PosterOptions } from "./poster.js";
import { NAMED, slackMessage } from "./slack.js";

export interface WebhookOptions extends PosterOptions {
  /** Default: `slack` for hooks.slack.com, else `json`. */
  format?: "json" | "slack";
  /** The most records in a message. Default: 500. */
  batchSize?: number;
}

const webhookOptions = z.object({
  format: z.enum(["json", "slack"]).optional(),
  batchSize: z.int().min(1).optional(),
  timeout: z.number().positive().max(3600).optional(),
  attempts: z.int().min(1).optional(),
  backoff: z.number().min(0).optional(),
  token: z.string().optional(),
});

/** Posts the records in batches and then the summary, or one short message for Slack. */
export function webhookSink(url: string, options: WebhookOptions = {}): Sink {
  const { format, batchSize = 500, ...posting } = validated(webhookOptions, options);
  const slack = format === undefined ? webhookUrl(url).hostname === "hooks.slack.com" : format === "slack";
  // Slack's URL is its credential, and the environment's token is meant for another receiver.
  const target = poster(url, slack ? { ...posting, token: posting.token ?? "" } : posting);
  return {
    name: target.name,
    open: (context) => (slack ? slackWriter(target, context) : jsonWriter(target, batchSize, context)),
  };
}

function jsonWriter(target: Poster, batchSize: number, { check, signal }: SinkContext): SinkWriter {
  const run = randomUUID();
  let [sequence, delivered] = [0, 0];
  const send = (type: string, content: object): Promise<void> =>
    target.post({ formatVersion: 1, type, check, run, sequence: ++sequence, ...content }, `${run}-${sequence}`, signal);
  return {
    get delivered() {
      return delivered;
    },
    async write(batch) {
      for (let start = 0; start < batch.length; start += batchSize) {
        const records = batch.slice(start, start + batchSize);
        await send("records", { records });
        delivered += records.length;
      }
    },
    commit: (summary) => send("summary", { recordsSent: delivered, summary }),
  };
}

function slackWriter(target: Poster, { check, signal }: SinkContext): SinkWriter {
  const worst = new Shortlist(NAMED);
  return {
    write(records) {
      for (const record of records) if (record.flagged) worst.offer(record);
    },
    commit(summary) {
      const [fit] = fitsOf(summary);
      return target.post(slackMessage(check, fit ? worst.ranked(fit) : [], summary), randomUUID(), signal);
    },
  };
}
