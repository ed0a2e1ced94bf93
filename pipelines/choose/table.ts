import { isObservable } from "rxjs";
import { openSource } from "../../connectors/index.js";
import { batchesOf } from "../../connectors/sources/batch-source.js";
import type { SourceOptions } from "../../connectors/sources/options.js";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { UndueError } from "../../src/errors.js";
import {
  FrameAssembler,
  isArrowBatch,
  isSource,
  objectColumns,
  type ColumnRequest,
  type Frame,
  type Pullable,
  type SourceContext,
} from "../../src/host.js";
import type { CheckInput } from "../check-input.js";
import { record, type Item } from "./recording.js";

/** An input of any kind, made so that it can be read as often as needed while its context lasts. */
export interface Table {
  /** For messages. It holds no secret. */
  name: string;
  columns: string[];
  frames(requests: ColumnRequest[]): AsyncIterable<Frame>;
  /** The same rows, for a check. */
  again(): CheckInput;
}

type Items = () => Iterable<Item> | AsyncIterable<Item>;

/** The values that an input gives, and what to hand to a check. Only a stream has to be recorded. */
async function replayable(
  input: CheckInput,
  wanted: string[],
  reading: SourceOptions,
  context: SourceContext,
): Promise<{ items: Items; again: Table["again"] }> {
  const inPlace = (items: Item[]): { items: Items; again: Table["again"] } => ({
    items: () => items,
    again: () => input,
  });
  if (typeof input === "string" || (Array.isArray(input) && typeof input[0] === "string"))
    return inPlace([openSource(input as string | string[], reading)]);
  if (Array.isArray(input)) return inPlace(input as Item[]);
  const batches = isSource(input) ? batchesOf(input) : undefined;
  if (!batches && (isSource(input) || isArrowBatch(input))) return inPlace([input]);
  const stream = batches?.(wanted, context.signal) ?? input;
  const isStream =
    typeof stream === "object" &&
    stream !== null &&
    (isObservable(stream) || Symbol.iterator in stream || Symbol.asyncIterator in stream || "next" in stream);
  if (!isStream)
    throw new UndueError(
      "BAD_OPTION",
      "the input must be a path, a source, an Arrow table, an array of rows, or a stream of them.",
    );
  const play = await record(stream as Pullable<Item>, context);
  return { items: play, again: play };
}

/** A source that cannot list its columns offers those that the user has named. */
async function columnsOf(item: Item, wanted: string[], context: SourceContext): Promise<string[]> {
  if (isSource(item)) return (await item.columns?.(wanted, context)) ?? wanted;
  const [first] = [item].flat() as Item[];
  return isArrowBatch(first) ? first.schema.fields.map(({ name }) => name) : objectColumns([item].flat());
}

export async function openTable(
  input: CheckInput,
  wanted: string[],
  reading: SourceOptions,
  context: SourceContext,
): Promise<Table> {
  const { items, again } = await replayable(input, wanted, reading, context);
  const columns = new Set<string>();
  let name = "the input";
  // A row object may lack a key, so every value of the input is asked.
  for await (const item of items()) {
    if (isSource(item)) ({ name } = item);
    for (const column of await columnsOf(item, wanted, context)) columns.add(column);
  }
  return {
    name,
    columns: [...columns],
    again,
    async *frames(requests) {
      const assembler = new FrameAssembler(requests, name);
      for await (const item of items()) {
        if (!isSource(item)) yield* assembler.push(item);
        else
          for (const partition of await item.plan(requests, context))
            yield* "reader" in partition ? readPartition(partition, requests) : partition.read();
      }
      yield* assembler.finish();
    },
  };
}
