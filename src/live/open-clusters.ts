import { canonical } from "../data/dictionary.js";
import { entryText, type Frame, type TextColumn } from "../data/frame.js";
import { concatFrames, takeRows } from "../data/reshape.js";
import { quoted } from "../errors.js";
import type { LiveSettings, Notify } from "./options.js";

/** A copy, so that a cluster does not keep its whole batch in memory. */
const copied = (frame: Frame, from: number, to: number): Frame =>
  takeRows(
    frame,
    new Int32Array(to - from).map((_, i) => from + i),
  );

/** The clusters that may still get rows. It hands each over as one frame, with one code for its key. */
export class OpenClusters {
  /** In the order of their last rows. */
  private readonly open = new Map<string, { parts: Frame[]; seen: number }>();
  private rows = 0;

  constructor(
    /** The column of the key; none if each row is its own cluster. */
    private readonly key: number | undefined,
    private readonly settings: LiveSettings,
    private readonly notify: Notify,
  ) {}

  /** Takes rows that came at `now`, in seconds, and gives the clusters that they close. */
  *add(frame: Frame, now: number): Iterable<Frame> {
    if (this.key === undefined) {
      for (let row = 0; row < frame.rows; row++) yield copied(frame, row, row + 1);
      return;
    }
    const { idle, maxOpen = 10_000, maxRows = 100_000 } = this.settings;
    const labels = frame.columns[this.key] as TextColumn;
    for (let from = 0, to = 0; from < frame.rows; from = to) {
      const key = entryText(labels, labels.codes[from]);
      if (idle === undefined && !this.open.has(key)) yield* this.closeAll();
      while (!this.open.has(key) && this.open.size >= maxOpen) yield this.evict("--max-open");
      while (this.rows >= maxRows) yield this.evict("--max-rows");
      while (to < frame.rows && labels.codes[to] === labels.codes[from] && this.rows < maxRows)
        [to, this.rows] = [to + 1, this.rows + 1];
      const parts = this.open.get(key)?.parts ?? [];
      parts.push(copied(frame, from, to));
      // Merging like sizes keeps the parts few, and copies a row only a few times.
      while (parts.length > 1 && parts[parts.length - 2].rows <= parts[parts.length - 1].rows)
        parts.push(concatFrames(parts.splice(-2)));
      this.open.delete(key);
      this.open.set(key, { parts, seen: now });
    }
  }

  *closeIdle(now: number): Iterable<Frame> {
    for (const [key, { seen }] of this.open) {
      if (now - seen < (this.settings.idle ?? Infinity)) return;
      yield this.close(key);
    }
  }

  *closeAll(): Iterable<Frame> {
    for (const key of this.open.keys()) yield this.close(key);
  }

  frames(): Frame[] {
    return [...this.open.values()].map(({ parts }) => concatFrames(parts));
  }

  private evict(limit: string): Frame {
    const [key] = this.open.keys();
    const message = `cluster ${quoted(key)} was closed early, at ${limit}. Any more rows of it make a new cluster.`;
    this.notify({ kind: "closed-early", message });
    return this.close(key);
  }

  private close(key: string): Frame {
    const parts = this.open.get(key)?.parts ?? [];
    const { rows, columns } = concatFrames(parts);
    this.open.delete(key);
    this.rows -= rows;
    const at = this.key as number;
    return { rows, columns: columns.with(at, canonical(columns[at] as TextColumn)) };
  }
}
