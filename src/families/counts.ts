import { logFactorial } from "../numerics/special.js";

/** x·log(x / of), which is 0 at x = 0. */
export const xLogRatio = (x: number, of: number): number => (x > 0 ? x * Math.log(x / of) : 0);

/** log(xˣ / x!), the part of a count's log-probability at its own mean that binomial and Poisson laws share. */
export const logPowerOverFactorial = (x: number): number => (x > 0 ? x * Math.log(x) - logFactorial(x) : 0);
