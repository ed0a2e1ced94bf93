import { MILLISECONDS_A_DAY } from "../../src/data/frame.js";
import type { TimeUnit } from "./table.js";

const MOMENT = /^([+-]\d{6}|\d{4})(-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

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

/** The units since 1970 of a date or a timestamp in ISO 8601, or undefined if the text is none. */
export function ticksOf(text: string, unit: TimeUnit): bigint | undefined {
  const parts: (string | undefined)[] = MOMENT.exec(text) ?? [];
  const [, year, day = "", clock = "00:00", fraction = "", zone = "Z"] = parts;
  if (year === undefined) return undefined;
  const offset = zone === "Z" ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`;
  const milliseconds = Date.parse(`${year}${day}T${clock}${offset}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(milliseconds) || new Date(year + day).getUTCDate() !== Number(day.slice(-2))) return undefined;
  return BigInt(milliseconds / 1000) * 1000n ** BigInt(unit) + BigInt(fraction.padEnd(9, "0").slice(0, 3 * unit));
}
