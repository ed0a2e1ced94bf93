import type { SingleBar } from "cli-progress";
import { createRequire } from "node:module";
import type { Progress } from "../../src/execution/index.js";

/** A run that ends sooner than this shows nothing. */
const QUIET_MILLISECONDS = 1000;

/** A progress bar for long runs. It draws on a terminal only, and leaves nothing behind. */
export function progressBar(stream: NodeJS.WriteStream): { update: (progress: Progress) => void; stop: () => void } {
  let bar: SingleBar | undefined;
  let latest: Progress = { stage: "reading", done: 0, total: 1 };
  const show = (): void => {
    const { SingleBar: Bar } = createRequire(import.meta.url)("cli-progress") as { SingleBar: typeof SingleBar };
    bar = new Bar({
      stream,
      format: "{stage} [{bar}] {percentage}%  {duration_formatted}",
      barsize: 30,
      clearOnComplete: true,
      linewrap: true,
      gracefulExit: false,
    });
    bar.start(Math.max(1, latest.total), latest.done, { stage: latest.stage });
  };
  const timer = stream.isTTY ? setTimeout(show, QUIET_MILLISECONDS) : undefined;
  return {
    update(progress) {
      latest = progress;
      bar?.setTotal(Math.max(1, progress.total));
      bar?.update(progress.done, { stage: progress.stage });
    },
    stop() {
      clearTimeout(timer);
      bar?.stop();
      bar = undefined;
    },
  };
}
