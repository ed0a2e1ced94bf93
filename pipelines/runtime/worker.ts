import { workerData } from "piscina";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { pauser, type TaskContext } from "../../src/execution/executor.js";
import { taskNamed } from "../../src/execution/tasks.js";
import { outcomeOf, type Outcome } from "./outcome.js";
import { spillStore } from "./spill-store.js";
import type { WorkerSettings } from "./thread-executor.js";

const { store, stopped } = workerData as WorkerSettings;
const context: TaskContext = {
  store: spillStore(store),
  read: readPartition,
  pause: pauser(() => Atomics.load(stopped, 0) === 1),
};

export default function run({ name, input }: { name: string; input: unknown }): Promise<Outcome<unknown>> {
  return outcomeOf(() => taskNamed(name).run(input, context), context);
}
