import { openSource } from "../../connectors/index.js";
import { asUndueError, type UndueError } from "../../src/errors.js";
import { hasDot, makePlan, withoutDot } from "../../src/host.js";
import type { Config, ConfiguredCheck } from "../config/load.js";
import { isPath } from "../config/paths.js";
import { guardInputs, outputFiles } from "../guard-outputs.js";
import { placesOf, SIDES } from "../handover/places.js";
import { sinksOf } from "../sinks-of.js";
import { probe, probePath, probePlaces } from "./probe.js";
import { withContext } from "./with-context.js";

/** What a run would trip over, and the setting to blame. */
export interface Finding {
  key: string;
  error: UndueError;
}

type Trial = [key: string, work: () => unknown];

async function findings(trials: Trial[], signal: AbortSignal): Promise<Finding[]> {
  const found: Finding[] = [];
  for (const [key, work] of trials) {
    try {
      await work();
    } catch (error) {
      found.push({ key, error: asUndueError(error) });
    }
    signal.throwIfAborted();
  }
  return found;
}

/** Tries the places that all the checks share. */
export function validateShared({ shared }: Config, signal: AbortSignal): Promise<Finding[]> {
  const trials = (["history", "metrics", "lineage"] as const).map((key): Trial => {
    const place = shared[key];
    return [key, () => place && (isPath(place) ? probePath(place, { makesFolders: true }) : probe(place, signal))];
  });
  return findings(trials, signal);
}

/** Tries a check's formula, columns, source and destinations. It fits nothing and writes nothing. */
export async function validateCheck({ settings }: ConfiguredCheck, signal: AbortSignal): Promise<Finding[]> {
  const { source, out, summary, alert = [], state, watermark, webhookFormat: format } = settings;
  const planning = await findings(
    [
      [
        "formula",
        () => makePlan({ formula: withoutDot(settings.formula, ["other"]) }, false, { factorResponse: true }),
      ],
      ["where", () => makePlan({ formula: "y ~ 1", where: settings.where })],
    ],
    signal,
  );
  const planSource = async (): Promise<void> => {
    const listed =
      hasDot(settings.formula) && !source.includes("-")
        ? await withContext(signal, async (context) => openSource(source, settings).columns?.([], context))
        : undefined;
    const { requests } = makePlan({ ...settings, formula: withoutDot(settings.formula, listed ?? ["other"]) }, false, {
      factorResponse: true,
    });
    if (watermark !== undefined) requests.push({ name: watermark, as: "value" });
    // Standard input belongs to the run.
    if (!source.includes("-"))
      await withContext(signal, (context) => openSource(source, settings).plan(requests, context));
  };
  const trials: Trial[] = planning.length > 0 ? [] : [["source", planSource]];
  for (const place of out) trials.push(["out", () => (sinksOf([place], [], { format }), probe(place, signal))]);
  for (const place of summary) trials.push(["summary", () => (sinksOf([], [place], { format }), probe(place, signal))]);
  for (const place of [alert].flat()) trials.push(["alert", () => probe(place, signal)]);
  if (state !== undefined) trials.push(["state", () => probePath(state, { isFolder: true, makesFolders: true })]);
  const sides = SIDES.filter((side) => settings[side] !== undefined);
  for (const side of sides)
    trials.push([side, () => probePlaces(placesOf({ rule: settings.rule, [side]: settings[side] }), signal)]);
  const found = [...planning, ...(await findings(trials, signal))];
  if (!found.some(({ key }) => key === "out" || key === "summary")) {
    const guard = async (): Promise<void> => guardInputs(await outputFiles(sinksOf(out, summary, { format })), source);
    found.push(...(await findings([["out", guard]], signal)));
  }
  if (sides.length > 0 && !found.some(({ key }) => ["out", "summary", ...sides].includes(key))) {
    const together = async (): Promise<void> => {
      const { files, tables } = placesOf(settings);
      await guardInputs(await outputFiles([...sinksOf(out, summary, { format }), ...files]), source);
      if (tables.length > 1) await probePlaces({ files: [], tables }, signal);
    };
    found.push(...(await findings([[sides[sides.length - 1], together]], signal)));
  }
  return found.map(({ key, error }) => {
    const { column } = error.place;
    if (error.code !== "UNKNOWN_COLUMN" || column === undefined) return { key, error };
    const named = Object.entries(settings).find(([other, value]) => other !== "name" && value === column)?.[0];
    return { key: named ?? (settings.formula.includes(column) ? "formula" : "where"), error };
  });
}
