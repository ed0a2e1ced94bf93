import { isAudit } from "../../connectors/sinks/findings.js";
import { isUrl } from "../../connectors/sinks/output.js";
import { count, printable } from "../../connectors/sinks/terminal/text.js";
import { UndueError } from "../../src/errors.js";
import type { Config, ConfiguredCheck } from "../config/load.js";
import type { RunOutcome } from "../history/index.js";
import { History } from "../history/reader.js";

const MOST_SENTENCES = 5;

const waitingOf = ({ changes }: RunOutcome): number => (changes ? changes.new + changes.ongoing : 0);

/** An audit's findings that are not acknowledged, the new ones first, to go under its verdict. */
export function findingLines(config: Config, { settings }: ConfiguredCheck, outcome: RunOutcome): string[] {
  if (!outcome.summary || !isAudit(outcome.summary) || waitingOf(outcome) === 0) return [];
  const history = new History(config.shared.history);
  try {
    const lines = history.waitingFlags(settings.name, { limit: MOST_SENTENCES }).map(({ state, record }) => {
      const place = record.segment === undefined ? "" : ` in ${record.segment}`;
      return printable(`${state}${place}: ${record.finding?.message ?? record.id}`);
    });
    const more = waitingOf(outcome) - lines.length;
    return [...lines, ...(more > 0 ? [`and ${count(more)} more`] : [])].map((line) => `        ${line}`);
  } catch (error) {
    // The run is recorded and its verdict printed, so a history that cannot be read back must not change its outcome.
    if (error instanceof UndueError) return [];
    throw error;
  } finally {
    history.close();
  }
}

/** A word as a shell takes it. */
const word = (text: string): string =>
  /^[\w./:=@-]+$/.test(text) ? text : `'${printable(text).replaceAll("'", "'\\''")}'`;

/** Where to look after the checks of the config `file` have run. Nothing, if no run reached the history. */
export function nextStep(file: string, ran: { check: ConfiguredCheck; outcome: RunOutcome }[]): string | undefined {
  const dashboard = `undue serve ${word(file)}`;
  const flagging = ran.find(({ outcome }) => waitingOf(outcome) > 0);
  if (!flagging)
    return ran.some(({ outcome }) => outcome.changes)
      ? `Next: \`${dashboard}\` shows the runs in a browser.`
      : undefined;
  const { name, out } = flagging.check.settings;
  const report = out.find((place) => /\.html?$/i.test(place) && !isUrl(place));
  const plots = report && flagging.outcome.status !== "error" ? `open ${printable(report)}` : `run \`${dashboard}\``;
  return `Next: ${plots} for the plots and the rows, or \`undue history ${word(name)} --config ${word(file)}\` for the list.`;
}
