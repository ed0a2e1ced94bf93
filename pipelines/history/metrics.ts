import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import { deliver, openOutput } from "../../connectors/sinks/output.js";
import { withLock } from "./lock.js";
import { History, type CheckState } from "./reader.js";
import type { Store } from "./store.js";

type Gauge = [
  name: string,
  help: string,
  read: (check: CheckState) => number | null | Record<string, number>,
  label?: string,
];

const seconds = (time: string | null): number | null => (time === null ? null : Date.parse(time) / 1000);
const STATUSES = ["passed", "warned", "failed", "error"];

const GAUGES: Gauge[] = [
  [
    "check_status",
    "1 for the status of the last run, else 0.",
    ({ status }) => Object.fromEntries(STATUSES.map((each) => [each, Number(each === status)])),
    "status",
  ],
  ["last_run_timestamp_seconds", "When the last run ended.", (check) => seconds(check.lastRunAt)],
  [
    "last_success_timestamp_seconds",
    "When a run last passed or warned; 0 if never.",
    (check) => seconds(check.lastSuccessAt) ?? 0,
  ],
  [
    "last_verdict_timestamp_seconds",
    "When a run last ended without an error; 0 if never.",
    (check) => seconds(check.lastVerdictAt) ?? 0,
  ],
  ["last_run_duration_seconds", "How long the last run took.", (check) => check.seconds],
  ["rows", "Rows that the last run used.", (check) => check.rows],
  ["units", "Units that the last run judged.", (check) => check.units],
  ["open_flags", "Flags that are neither resolved nor acknowledged.", (check) => check.open],
  ["acknowledged_flags", "Flags that are acknowledged and not resolved.", (check) => check.acknowledged],
  ["last_run_flags", "Flags of the last run, by state.", ({ changes }) => ({ ...changes }), "state"],
  ["pending_alerts", "Alerts that wait to be delivered.", (check) => check.pendingAlerts],
];

const escaped = (text: string): string => text.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n");

/** Prometheus's text format, version 0.0.4. A retired check has no series, so that no rule alerts on it. */
export function metricsText(all: readonly CheckState[]): string {
  const checks = all.filter(({ retiredAt }) => retiredAt === undefined);
  const lines = GAUGES.flatMap(([name, help, read, label]) => [
    `# HELP undue_${name} ${help}`,
    `# TYPE undue_${name} gauge`,
    ...checks.flatMap((check) => {
      const [series, value] = [`undue_${name}{check="${escaped(check.name)}"`, read(check)];
      if (typeof value === "number") return [`${series}} ${value}`];
      return Object.entries(value ?? {}).map(([key, part]) => `${series},${label}="${key}"} ${part}`);
    }),
  ]);
  return `${lines.join("\n")}\n`;
}

/** Replaces the file atomically. The lock keeps an older reading from landing on a newer one. */
export function writeMetrics(store: Store, path: string, signal: AbortSignal): Promise<void> {
  return withLock(store.path, "metrics", signal, async () => {
    const text = metricsText(new History(store.path, store).checks());
    // If the folder cannot be made, opening the file says so more clearly.
    await mkdir(dirname(path), { recursive: true }).catch(() => undefined);
    await deliver(await openOutput(path), text);
  });
}
