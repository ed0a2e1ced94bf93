import { openBands, type Band, type PeriodType } from "../../../../connectors/sinks/bands/index.js";

/** 2025-01-06, as `date -ud 2025-01-06 +%s` gives it, in days. */
export const MONDAY = 1736121600 / 86400;

export const band = (id: string, period = MONDAY, changes: Partial<Band> = {}): Band => ({
  ...{ id, period, column: "amount", metric: "value" },
  ...{ actual: 10, expected: 11.5, lower: -8, upper: 14, verdict: "ok" },
  ...changes,
});

export interface Run {
  check?: string;
  type?: PeriodType;
  signal?: AbortSignal;
}

export async function opened(destination: string, run: Run = {}) {
  const { check = "sales", type = "date", signal = new AbortController().signal } = run;
  const writer = openBands(destination, { check, signal, periodType: () => type });
  await writer.open();
  return writer;
}

export const from = (...batches: Band[][]) =>
  async function* () {
    yield* batches;
  };

export async function deliver(destination: string, bands: Band[], run?: Run) {
  const writer = await opened(destination, run);
  await writer.write(from([], bands));
  await writer.commit();
  return destination;
}

/** Enough bands that some reach the destination before `interrupt` is called. */
export const interrupted = (interrupt: () => unknown) =>
  async function* () {
    yield Array.from({ length: 10_000 }, () => band("new"));
    await interrupt();
    yield [band("new")];
  };
