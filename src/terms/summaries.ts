import { badFormula } from "../formula/expand.js";
import type { Expression } from "../formula/expression.js";
import type { SummaryKind, ValueFacts } from "./learnt-term.js";

const number = (value: number): Expression => ({ kind: "number", value });

/** A function that gives one number for all the rows. */
export const statistic = (of: (facts: ValueFacts) => number): SummaryKind => ({
  learn: (facts) => [of(facts)],
  apply: (_, [value]) => number(value),
});

export const sampleDeviation = ({ moments }: ValueFacts): number => Math.sqrt(moments.squares / (moments.count - 1));

/** scale(x). As in R, the divisor is the root mean square about whichever centre is used. */
export const standardised: SummaryKind = {
  learn({ label, moments: { mean, squares, count } }, { center = [true], scale = [true] }) {
    const centre = center[0] === true ? mean : Number(center[0]);
    const spread = Math.sqrt((squares + count * (mean - centre) ** 2) / Math.max(1, count - 1));
    const divisor = scale[0] === true ? spread : scale[0] === false ? 1 : Number(scale[0]);
    if (divisor === 0) throw badFormula(`${label} would divide by zero, as its values do not vary. Remove the term.`);
    return [centre, divisor];
  },
  apply: ({ args }, [centre, divisor]) => ({
    kind: "binary",
    operator: "/",
    left: { kind: "binary", operator: "-", left: args[0], right: number(centre) },
    right: number(divisor),
  }),
};

/** cut(x, 3): intervals of one length, the outer two wider by a thousandth of the range, as in R. */
export const equalIntervals: SummaryKind = {
  learn({ label, moments: { smallest, largest } }, { breaks = [] }) {
    const [count, range] = [Number(breaks[0]), largest - smallest];
    if (!(range > 0)) throw badFormula(`${label} is given one value only, so it has no intervals. Remove the term.`);
    const inside = Array.from({ length: count - 1 }, (_, i) => smallest + (i + 1) * (range / count));
    return [smallest - range / 1000, ...inside, largest + range / 1000];
  },
  apply: (call, breaks) => ({ ...call, settings: { ...call.settings, breaks, open: [true] } }),
};
