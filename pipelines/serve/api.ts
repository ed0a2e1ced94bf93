import { quoted } from "../../src/errors.js";
import type { CheckState, History, Page, StoredRun } from "../history/reader.js";
import { Refusal } from "./reply.js";

const LARGEST_PAGE = 1000;

function pageOf(query: URLSearchParams): Page {
  const whole = (name: string, fallback: number, most: number): number => {
    const text = query.get(name) ?? String(fallback);
    if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
    throw new Refusal(400, `${name} is not valid. Give a whole number up to ${most}.`);
  };
  return { limit: whole("limit", 100, LARGEST_PAGE), offset: whole("offset", 0, 1e9) };
}

/** The name goes in the query, since no path can hold one such as "..". */
function checkOf(history: History, query: URLSearchParams): CheckState {
  const name = query.get("check");
  if (name === null) throw new Refusal(400, "no check is named. Add ?check=NAME.");
  const check = history.checks().find((each) => each.name === name);
  if (!check) throw new Refusal(404, `the history has no finished run of ${quoted(name)}. Check the name.`);
  return check;
}

export function runOf(history: History, id: string): StoredRun {
  const run = history.run(Number(id));
  if (!run) throw new Refusal(404, `the history has no run ${id}. Retention may have removed it.`);
  return run;
}

/** The answer to a path under /api/v1/, or undefined if there is no such path. */
export function answer(history: History, path: string, query: URLSearchParams): object | undefined {
  const [, id, flags] = /^runs\/(\d{1,15})(\/flags)?$/.exec(path) ?? [];
  if (id) {
    const run = runOf(history, id);
    return flags ? { flags: history.flags(run.id, pageOf(query)) } : { run, summary: history.summary(run.id) ?? null };
  }
  const name = (): string => checkOf(history, query).name;
  switch (path) {
    case "checks":
      return { checks: history.checks() };
    case "runs":
      return { runs: history.runs(name(), pageOf(query)) };
    case "flags":
      return { flags: history.openFlags(name(), pageOf(query)) };
    case "acknowledgements":
      return { acknowledgements: history.acknowledgements(name(), pageOf(query)) };
    case "coefficients":
      return { fits: history.coefficients(name(), { ...pageOf(query), segment: query.get("segment") ?? undefined }) };
    default:
      return undefined;
  }
}
