import { generate } from "../data.js";
import { measureChecks } from "../measure.js";
import { checkRow } from "../table.js";

export const title = "the audit of daily series over 1,000 days, told nothing, beside a check of the same rows";

/** Sound revenue with a level for each store, a weekly rhythm and 8% noise, in date order. */
const stores = (count) =>
  generate(
    "series",
    `SELECT 's' || store AS store, DATE '2023-01-02' + day::INTEGER AS day,
      round(exp(7 + hash(store) % 100 / 50 + 0.2 * sin(day % 7) + 0.08 * normal()), 2) AS revenue
    FROM range(1000) days(day), range(${count}) stores(store) ORDER BY days.day, stores.store`,
  );

export async function run() {
  const rows = [];
  for (const count of [1000, 10_000]) {
    const file = await stores(count);
    const lists = [[file, "--formula", "log(revenue) ~ 1 + (1 | store)"], [file]];
    const [check, audit] = measureChecks(lists, { runs: 1, verbs: ["check", "audit"] });
    if (audit.summary.audit.series !== count) throw new Error(`the audit judged ${audit.summary.audit.series} series`);
    rows.push(checkRow(`the check of ${count} series`, check, check), checkRow("their audit", audit, check));
  }
  return rows;
}
