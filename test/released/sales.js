// The inputs of the frozen audits. It imports nothing of the project's, so that no later change can alter them.
// A frozen state knows these files by their SHA-256, so they must stay the same to the byte.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const [SHOPS, TILLS] = [30, 2];
const ROWS_A_DAY = SHOPS * TILLS;
export const FORMULA = "revenue ~ visitors + (1 | shop)";

/** The first and last day of each file that the frozen nights have read. */
export const NIGHTS = [[1, 21], [22], [23], [24], [25]];
export const NEXT_DAY = 26;

/** Revenue a thousand times too high: so gross a fault that any audit finds it. */
const isScaled = (shop, day) =>
  (shop === "s07" && day === 22) ||
  (shop === "s19" && day === 23) ||
  day === 24 ||
  (shop === "s11" && day === NEXT_DAY);

/** The same from day 22 on, for good. Only the nightly audits have it. */
export const CHANGED_SHOP = "s03";

/** Uniform noise of variance 1, from a Lehmer generator. It has no tails, so no sound row is a borderline finding. */
function noiseFrom(seed) {
  let state = seed;
  return () => Math.sqrt(12) * ((state = (state * 48271) % 2147483647) / 2147483647 - 0.5);
}

const twoDigits = (number) => String(number).padStart(2, "0");

/** The rows of some days of March. `line` is a row's number in the whole month. */
export function sales(firstDay, lastDay = firstDay, { hasFaults = true, hasChange = false } = {}) {
  const noise = noiseFrom(20240301);
  const levels = Array.from({ length: SHOPS }, () => 200 + 15 * noise());
  const rows = [];
  for (let day = 1; day <= lastDay; day++)
    for (const [i, level] of levels.entries())
      for (let till = 0; till < TILLS; till++) {
        const shop = `s${twoDigits(i)}`;
        const visitors = Math.round(60 + 10 * noise());
        const isHigh = (hasFaults && isScaled(shop, day)) || (hasChange && shop === CHANGED_SHOP && day >= 22);
        const revenue = Number(((level + 3 * visitors + 8 * noise()) * (isHigh ? 1000 : 1)).toFixed(2));
        rows.push({ line: rows.length + 1, day: `2024-03-${twoDigits(day)}`, shop, visitors, revenue });
      }
  return rows.slice((firstDay - 1) * ROWS_A_DAY);
}

export const csvOf = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells}\n`).join("");

/** Writes one night's file in the folder `sales`, and gives its rows. */
export function writeNight(folder, [firstDay, lastDay], { hasFaults = true } = {}) {
  const rows = sales(firstDay, lastDay, { hasFaults, hasChange: true });
  mkdirSync(join(folder, "sales"), { recursive: true });
  writeFileSync(join(folder, `sales/${rows.at(-1).day}.csv`), csvOf(rows));
  return rows;
}

/** The number of orders in each load. */
const LOADS = [150, 150, 150, 150];
export const NEXT_LOAD = 3;
/** The rows whose price is a thousand times too high: one in the second load, and one in the next. */
export const SCALED_ORDERS = [200, 500];

/** Writes one load in the folder `orders`, and gives its rows. They have no time. */
export function writeLoad(folder, load) {
  const noise = noiseFrom(20240401 + 1000003 * load);
  const rowsBefore = LOADS.slice(0, load).reduce((sum, rows) => sum + rows, 0);
  const rows = Array.from({ length: LOADS[load] }, (_, i) => {
    const [line, weight] = [rowsBefore + i + 1, Math.round(60 + 10 * noise())];
    const price = (200 + 3 * weight + 8 * noise()) * (SCALED_ORDERS.includes(line) ? 1000 : 1);
    return { line, weight, price: Number(price.toFixed(2)) };
  });
  mkdirSync(join(folder, "orders"), { recursive: true });
  writeFileSync(join(folder, `orders/load-${load}.csv`), csvOf(rows));
  return rows;
}
