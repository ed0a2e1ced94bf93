import { Cron, type CronOptions } from "croner";
import { messageOf } from "../../src/errors.js";
import { isKnownZone, ZONE_REMEDY } from "../../src/host.js";

/** The machine's zone would make one config run at different times on a laptop and in a container. */
export const cronOptions = (timezone = "UTC"): CronOptions => ({ timezone });

export function timezoneProblem(timeZone: string): string | undefined {
  return isKnownZone(timeZone) ? undefined : `timezone is not known. ${ZONE_REMEDY}`;
}

export function scheduleProblem(pattern: string): string | undefined {
  const remedy = "Write minute, hour, day, month and weekday, as in '0 2 * * *'.";
  // The library would take this for a date, and run once.
  if (pattern.includes(":")) return `schedule is not a cron pattern. ${remedy}`;
  try {
    return new Cron(pattern, cronOptions()).nextRun() ? undefined : `schedule names a day that never comes. ${remedy}`;
  } catch (error) {
    return `schedule is not a cron pattern (${messageOf(error).replace(/^CronPattern: |\.$/g, "")}). ${remedy}`;
  }
}
