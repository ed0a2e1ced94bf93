import { FAULTS, auditPanel } from "../../bench/audit-panels.js";
import { audit } from "../../pipelines/index.js";

export { FAULTS, auditPanel };

export const run = (rows: object[], options: any) => audit(rows, { threads: 1, ...options });

/** A panel with some faults planted, and its audit. */
export async function audited(
  name: string,
  faults: string[],
  { seed = 1, clusters = 300, factor = 100, ...more }: any = {},
) {
  const panel = auditPanel(name, { seed, clusters });
  const rows = faults.reduce((all, fault) => FAULTS[fault].plant(all, factor), panel.rows);
  return { rows, options: panel.options, ...(await run(rows, { ...panel.options, ...more })) };
}

export const verdicts = (records: any[]) => records.map(({ scope, id, pattern }) => `${scope} ${id} ${pattern}`).sort();
