import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { pauser, type TaskContext } from "../../src/execution/index.js";
import { taskNamed } from "../../src/tasks.js";
import { outcomeOf } from "../runtime/outcome.js";
import { sharedStore } from "../runtime/spill-store.js";
import { outcomeFile, readMessage, writeMessage, type Order, type Ticket } from "./protocol.js";

/** In milliseconds: how often a task looks whether its run is over, which the removal of its folder tells. */
const LOOK_EVERY = 250;

/**
 * One attempt at a job. It only adds files, under names of its own, and those count only if BullMQ accepts the name
 * that it returns. So a retry, or a worker that wakes after its job went to another, cannot change a result.
 * It throws if another attempt might do better. Errors in the data go in the file, since they quote values.
 */
export async function attempt({ folder, file }: Ticket): Promise<string> {
  if (!existsSync(folder))
    throw new Error(
      `the worker on ${hostname()} cannot see the run's folder in ${dirname(folder)}. ` +
        "Give --shared a folder that all workers have at the same path, and run them as the same user.",
    );
  let looked = performance.now();
  const isOver = (): boolean => {
    if (performance.now() - looked < LOOK_EVERY) return false;
    looked = performance.now();
    return !existsSync(folder);
  };
  const context: TaskContext = { store: sharedStore(folder), read: readPartition, pause: pauser(isOver) };
  const { name, inputs } = readMessage(folder, file) as Order;
  const stem = `outcome-${randomUUID()}`;
  for (const [position, input] of inputs.entries()) {
    const outcome = await outcomeOf(() => taskNamed(name).run(input, context), context);
    if ("failure" in outcome) {
      if (outcome.failure.code === "RUN_FAILED") throw new Error(outcome.failure.message);
      if (outcome.failure.code === "INPUT_NOT_FOUND")
        outcome.failure.message += ` The worker on ${hostname()} needs the input at the same path as the check.`;
    }
    writeMessage(folder, outcomeFile(stem, position), outcome);
    if ("failure" in outcome) break;
  }
  return stem;
}
