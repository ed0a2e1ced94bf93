import { appendFile, mkdir } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { isUrl } from "../../connectors/sinks/output.js";
import { poster } from "../../connectors/sinks/webhook/poster.js";
import { messageOf, UndueError } from "../../src/errors.js";
import type { RunSettings } from "./options.js";
import type { EndedRun, RunOutcome } from "./outcome.js";
import type { StartedRun } from "./runs.js";

const { version } = createRequire(import.meta.url)("undue/package.json") as { version: string };
const PRODUCER = `pkg:npm/undue@${version}`;
const SPEC = "https://openlineage.io/spec";

interface Dataset {
  namespace: string;
  name: string;
  inputFacets?: object;
}

interface RunEvent {
  eventType: "START" | "COMPLETE" | "FAIL" | "ABORT";
  eventTime: string;
  producer: string;
  schemaURL: string;
  run: { runId: string; facets?: object };
  job: { namespace: string; name: string };
  inputs: Dataset[];
}

function facet(name: string, release: string, content: object): object {
  return { _producer: PRODUCER, _schemaURL: `${SPEC}/facets/${release}/${name}.json#/$defs/${name}`, ...content };
}

/** Named by OpenLineage's conventions, and without a URL's credentials or query. */
function datasetOf(location: string, table: string | undefined): Dataset[] {
  // A variable in the place of the scheme or the root leaves nothing to tell the system by.
  if (location.startsWith("${"))
    return [{ namespace: "env", name: [location.replace(/\?.*/s, ""), table].filter(Boolean).join(".") }];
  if (!isUrl(location)) return location === "-" ? [] : [{ namespace: "file", name: resolve(location) }];
  if (!URL.canParse(location)) return [];
  const { protocol, host, hostname, port, pathname: encoded } = new URL(location);
  const pathname = encoded.replace(/\$%7B(\w+)%7D/g, "$${$1}");
  if (!protocol.startsWith("postgres"))
    return [{ namespace: `${protocol}//${host}`, name: protocol === "s3:" ? pathname.slice(1) : pathname }];
  const { PGHOST = "localhost", PGPORT = "5432", PGDATABASE } = process.env;
  const name = [pathname.slice(1) || PGDATABASE, table && !table.includes(".") ? `public.${table}` : table];
  return [{ namespace: `postgres://${hostname || PGHOST}:${port || PGPORT}`, name: name.filter(Boolean).join(".") }];
}

export function startEvent({ uuid, check, startedAt }: StartedRun, settings: RunSettings): RunEvent {
  const { table, hidden = (text) => text } = settings;
  return {
    eventType: "START",
    eventTime: startedAt,
    producer: PRODUCER,
    schemaURL: `${SPEC}/2-0-2/OpenLineage.json#/$defs/RunEvent`,
    run: { runId: uuid },
    job: { namespace: settings.lineageNamespace ?? "undue", name: check },
    inputs: settings.inputs.flatMap((location) => datasetOf(hidden(location), table && hidden(table))),
  };
}

export function killedEvent(run: StartedRun, settings: RunSettings): RunEvent {
  return { ...startEvent(run, settings), eventType: "ABORT", eventTime: new Date().toISOString() };
}

/** A check that finds bad data is COMPLETE, with an assertion that does not hold. One with an error asserts nothing. */
export function endEvent(ended: EndedRun, { status, changes }: RunOutcome, settings: RunSettings): RunEvent {
  const event = { ...startEvent(ended, settings), eventTime: ended.finishedAt };
  if (status === "error" || !changes) {
    const message = ended.problems.at(0)?.message ?? "";
    const errorMessage = facet("ErrorMessageRunFacet", "1-0-1", { message, programmingLanguage: "JavaScript" });
    return { ...event, eventType: ended.cancelled ? "ABORT" : "FAIL", run: { ...event.run, facets: { errorMessage } } };
  }
  const limits = { no_undue_influence: 1, below_warn_limit: settings.warnOn, below_fail_limit: settings.failOn };
  const assertions = Object.entries(limits).flatMap(([assertion, limit]) =>
    limit === undefined ? [] : [{ assertion, success: changes.new + changes.ongoing < limit }],
  );
  const inputFacets = { dataQualityAssertions: facet("DataQualityAssertionsDatasetFacet", "1-0-1", { assertions }) };
  return { ...event, eventType: "COMPLETE", inputs: event.inputs.map((dataset) => ({ ...dataset, inputFacets })) };
}

export async function sendLineage(event: RunEvent, { lineage }: RunSettings, signal: AbortSignal): Promise<void> {
  if (lineage === undefined) return;
  if (isUrl(lineage)) {
    const target = poster(lineage, { attempts: 3, token: process.env.OPENLINEAGE_API_KEY ?? "" });
    return target.post(event, `${event.run.runId}-${event.eventType}`, signal);
  }
  try {
    await mkdir(dirname(lineage), { recursive: true });
    await appendFile(lineage, `${JSON.stringify(event)}\n`);
  } catch (cause) {
    const message = `cannot write lineage to ${lineage} (${messageOf(cause)}). Check the path and its permissions.`;
    throw new UndueError("DELIVERY_FAILED", message, { file: lineage }, { cause });
  }
}
