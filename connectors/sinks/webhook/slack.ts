import type { InfluenceRecord, RunSummary } from "../../../src/results.js";
import { GAPS, notJudgedList } from "../not-judged.js";
import { headline } from "../terminal/report.js";
import { clipped, count, printable, rounded } from "../terminal/text.js";

/** The most units that a message names. */
export const NAMED = 5;
/** The most characters of a finding's sentence. */
export const SENTENCE_WIDTH = 400;

/** Users' text, short and inert: `<!channel>` and `<url|label>` need their angle brackets. */
export function slackText(text: string, width = 80): string {
  return clipped(printable(text), width).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** A check's verdict with its first few flagged units, as the body of a Slack incoming webhook. */
export function slackMessage(check: string, flagged: readonly InfluenceRecord[], summary: RunSummary): object {
  const lines = flagged.map(({ segment, id, cook, reasons, finding }) => {
    const place = segment === undefined ? "" : ` in ${slackText(segment)}`;
    if (finding)
      return `• ${segment === undefined ? "" : `In ${slackText(segment)}: `}${slackText(finding.message, SENTENCE_WIDTH)}`;
    return `• ${slackText(id)}${place}: ${reasons.join(", ")}${cook === null ? "" : `, Cook's distance ${rounded(cook)}`}`;
  });
  if (flagged.length > 0 && summary.flagged > flagged.length)
    lines.push(`and ${count(summary.flagged - flagged.length)} more`);
  const gaps = notJudgedList(summary, GAPS);
  if (gaps) lines.push(`Not judged: ${slackText(gaps, 300)}`);
  if (summary.warnings.length > 0) lines.push(`Warning: ${slackText(summary.warnings[0], 300)}`);
  const text = [`${slackText(check)}: ${slackText(headline(summary), 300)}`, ...lines].join("\n");
  return { text, mrkdwn: false, unfurl_links: false, unfurl_media: false };
}
