import { workerData } from "node:worker_threads";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { pauser, type TaskContext } from "../../src/execution/index.js";
import { taskNamed } from "../../src/tasks.js";
import { outcomeOf, type Outcome } from "./outcome.js";
import { spillStore } from "./spill-store.js";
import type { WorkerSettings } from "./thread-pool.js";

export { attempt } from "../queue/attempt.js";

function contextOf({ store, stopped }: WorkerSettings): TaskContext {
  return { store: spillStore(store), read: readPartition, pause: pauser(() => Atomics.load(stopped, 0) === 1) };
}

export default function run({ name, input }: { name: string; input: unknown }): Promise<Outcome<unknown>> {
  const context = contextOf(workerData as WorkerSettings);
  return outcomeOf(() => taskNamed(name).run(input, context), context);
}
