import { Cron, type CronOptions } from "croner";
import { messageOf } from "../../src/errors.js";

/** The machine's zone would make one config run at different times on a laptop and in a container. */
export const cronOptions = (timezone = "UTC"): CronOptions => ({ timezone });

export function timezoneProblem(timeZone: string): string | undefined {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
    return undefined;
  } catch {
    return "timezone is not known. Use a name such as UTC or America/New_York.";
  }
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
