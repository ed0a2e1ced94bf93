import { MILLISECONDS_A_DAY } from "../../src/data/frame.js";
import type { TimeUnit } from "./table.js";

export const dateText = (days: number): string => new Date(days * MILLISECONDS_A_DAY).toISOString().split("T")[0];

/** So many units since 1970, in ISO 8601 without a zone. */
export function timestampText(ticks: bigint, unit: TimeUnit): string {
  const perSecond = 1000n ** BigInt(unit);
  const fraction = ((ticks % perSecond) + perSecond) % perSecond;
  const whole = new Date(Number((ticks - fraction) / perSecond) * 1000).toISOString().slice(0, -5);
  return fraction === 0n
    ? whole
    : `${whole}.${String(fraction)
        .padStart(3 * unit, "0")
        .replace(/0+$/, "")}`;
}
