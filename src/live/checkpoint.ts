import * as z from "zod";
import { hashBytes } from "../data/dictionary.js";
import { cellText, numberColumn, type Frame } from "../data/frame.js";
import { TextBuilder } from "../data/text-builder.js";
import { flagName, UndueError } from "../errors.js";
import { liveModelOptions, type LiveSettings } from "./options.js";

const FORMAT = "undue-live";
const VERSION = 1;

/** All that a stream remembers. It holds rows and no fit, so the format does not depend on any model's insides. */
export interface LiveState {
  /** Rows read and clusters judged. */
  rows: number;
  judged: number;
  credit: number;
  /** Clusters offered to the window, those taken since the last fit, and how many are judged before the next. */
  offered: number;
  taken: number;
  untilRefit: number;
  /** The clusters that settle the design, those that the fit was made from, and those that the next will be. */
  warmUp: Frame[];
  fitted: Frame[];
  window: Frame[];
  open: Frame[];
}

const LISTS = ["warmUp", "fitted", "window", "open"] as const;
const column = z.union([
  z.object({ type: z.literal("text"), values: z.array(z.string()) }),
  z.object({ type: z.enum(["number", "boolean", "time"]), values: z.array(z.number()) }),
]);
const [whole, positions] = [z.int().min(0), z.array(z.int().min(0))];
const stored = z.object({
  model: z.record(z.string(), z.unknown()),
  clusters: z.array(z.array(column).min(1)),
  state: z.object({
    ...{ rows: whole, judged: whole, credit: z.number(), offered: whole, taken: whole, untilRefit: whole },
    ...{ warmUp: positions, fitted: positions, window: positions, open: positions },
  }),
});

function checksum(text: string): number {
  const bytes = new TextEncoder().encode(text);
  return hashBytes(bytes, 0, bytes.length);
}

/** Two lines of JSON: a header, and the state. */
export function encodeState(state: LiveState, settings: LiveSettings): string {
  const pool = new Map<Frame, number>();
  const place = (frame: Frame): number => pool.get(frame) ?? pool.set(frame, pool.size).size - 1;
  const lists = Object.fromEntries(LISTS.map((name) => [name, state[name].map(place)]));
  const clusters = [...pool.keys()].map(({ columns }) =>
    columns.map((one) =>
      one.kind === "text"
        ? { type: "text", values: Array.from(one.codes, (_, row) => cellText(one, row)) }
        : { type: one.type, values: [...one.values] },
    ),
  );
  const body = JSON.stringify({ model: liveModelOptions.parse(settings), state: { ...state, ...lists }, clusters });
  return `${JSON.stringify({ format: FORMAT, version: VERSION, rows: state.rows, checksum: checksum(body) })}\n${body}\n`;
}

function frameOf(columns: z.infer<typeof column>[]): Frame {
  return {
    rows: columns[0].values.length,
    columns: columns.map((one) => {
      if (one.type !== "text") return numberColumn(Float64Array.from(one.values), one.type);
      const builder = new TextBuilder(one.values.length);
      one.values.forEach((text, i) => (text === one.values[i - 1] ? builder.pushSame() : builder.pushText(text)));
      return builder.finish();
    }),
  };
}

export function parsedJson(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? "");
  } catch {
    return undefined;
  }
}

export function decodeState(text: string, settings: LiveSettings, what: string): LiveState {
  const [first, body = ""] = text.split(/\r?\n/);
  const header = z.looseObject({ format: z.literal(FORMAT), version: z.int() }).safeParse(parsedJson(first)).data;
  if (header && header.version > VERSION)
    throw new UndueError(
      "BAD_STORE",
      `${what} has format ${header.version}, and this undue reads ${VERSION}. Upgrade undue.`,
    );
  const data = header?.checksum === checksum(body) ? stored.safeParse(parsedJson(body)).data : undefined;
  if (!data)
    throw new UndueError(
      "BAD_STORE",
      `${what} is damaged, or was not written by undue stream. Restore a copy, or use a new file.`,
    );
  const model: Record<string, unknown> = liveModelOptions.parse(settings);
  const setting = (of: Record<string, unknown>, key: string): unknown =>
    of[key] ?? (key === "rule" ? "fdr" : undefined);
  const changed = Object.keys(liveModelOptions.shape).find((key) => setting(model, key) !== setting(data.model, key));
  if (changed !== undefined)
    throw new UndueError(
      "BAD_OPTION",
      `${what} was made with ${flagName(changed)} ${JSON.stringify(data.model[changed]) ?? "unset"}. Give the same, or use a new file.`,
    );
  const frames = data.clusters.map(frameOf);
  const [warmUp, fitted, window, open] = LISTS.map((name) => data.state[name].map((at) => frames[at]));
  return { ...data.state, warmUp, fitted, window, open };
}
