import { defer, Observable, type OperatorFunction } from "rxjs";
import { analysisOptions, validated } from "../analysis/options.js";
import type { Rows } from "../data/inputs.js";
import { flagName, UndueError } from "../errors.js";
import { memoryRuntime } from "../execution/runtime.js";
import { Monitor } from "../live/monitor.js";
import { liveOptions, type LiveNotice, type LiveSettings } from "../live/options.js";
import type { InfluenceRecord } from "../results.js";
import { emitEach, paced } from "./pacing.js";

export interface LiveOptions extends LiveSettings {
  /** The text of a checkpoint to go on from. */
  resume?: string;
  /** The text of a checkpoint whose fit is used, frozen. */
  fit?: string;
  /** Called once the records that a checkpoint covers have been emitted and waited for. */
  onCheckpoint?: (text: string) => void | Promise<void>;
  /** Told of all that is skipped. The default is `console.warn`. */
  onNotice?: (notice: LiveNotice) => void;
  /** If it has aborted when the input completes, open clusters go into the checkpoint and are not closed. */
  suspend?: AbortSignal;
}

const TICK = Symbol("tick");
const seconds = (): number => Date.now() / 1000;

function settingsOf(options: LiveOptions): LiveSettings {
  const batchOnly = Object.entries(options).find(
    ([key, value]) => value !== undefined && key in analysisOptions.shape && !(key in liveOptions.shape),
  );
  if (batchOnly) throw new UndueError("BAD_OPTION", `${flagName(batchOnly[0])} is for batch checks. Leave it out.`);
  return validated(liveOptions, options, ["resume", "fit", "onCheckpoint", "onNotice", "suspend"]);
}

/** Takes Arrow batches, row objects or arrays of them, and emits each flagged cluster's record as the cluster closes. */
export function scoreLive(options: LiveOptions): OperatorFunction<Rows, InfluenceRecord> {
  return (source) =>
    defer(() => {
      const settings = settingsOf(options);
      const { onCheckpoint, onNotice = ({ message }) => console.warn(`undue: ${message}`) } = options;
      let isBusy = false;
      const ticking = new Observable<Rows | typeof TICK>((subscriber) => {
        if (settings.idle !== undefined || onCheckpoint) {
          const timer = setInterval(() => isBusy || subscriber.next(TICK), Math.min(1000, 250 * (settings.idle ?? 4)));
          subscriber.add(() => clearInterval(timer));
        }
        return source.subscribe(subscriber);
      });
      return ticking.pipe(
        paced<Rows | typeof TICK, InfluenceRecord>((subscriber) => {
          const abort = new AbortController();
          // A cluster is not idle while its rows are held up by a slow sink.
          let blocked = 0;
          const waitFor = async (work: () => void | Promise<void>): Promise<void> => {
            const start = seconds();
            await work();
            blocked += seconds() - start;
          };
          const monitor = new Monitor(settings, options, memoryRuntime(abort.signal), onNotice, (records) =>
            waitFor(() => emitEach(subscriber, records)),
          );
          let [savedAt, isSaved] = [seconds(), true];
          const save = async (): Promise<void> => {
            // After the subscriber has left, records were dropped, and no checkpoint may cover them.
            if (onCheckpoint && !subscriber.closed) await waitFor(() => onCheckpoint(monitor.checkpoint()));
            [savedAt, isSaved] = [seconds(), true];
          };
          return {
            async next(input) {
              isBusy = true;
              const now = seconds() - blocked;
              if (input !== TICK) await monitor.push(input, now);
              if ((await monitor.closeIdle(now)) || input !== TICK) isSaved = false;
              if (!isSaved && seconds() - savedAt >= (settings.checkpointEvery ?? 10)) await save();
              isBusy = false;
            },
            async complete() {
              if (!(onCheckpoint && options.suspend?.aborted)) await monitor.finish();
              await save();
            },
            close: () => abort.abort(),
          };
        }),
      );
    });
}
