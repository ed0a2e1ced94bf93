import { orNull } from "../../deletion/readout.js";
import { countUpTo } from "../../numerics/buffers.js";
import type { BootstrapReference, InfluenceRecord } from "../../results.js";
import type { References } from "./first-order.js";
import { poolShare, type Reference } from "./reference.js";

/** The four scaled distances. Each has a pool of all units' scaled draws, and the pools are in this order. */
export const SCALED = [
  { name: "cscd1", design: "fixed", byMedian: false },
  { name: "cscd2", design: "fixed", byMedian: true },
  { name: "scd1", design: "random", byMedian: false },
  { name: "scd2", design: "random", byMedian: true },
] as const;

function describe(reference: Reference, cook: number): BootstrapReference {
  const { mean, deviation, median, mstd, draws } = reference;
  return {
    samples: draws.length,
    mean: orNull(mean),
    deviation: orNull(deviation),
    median: orNull(median),
    mstd: orNull(mstd),
    pA: orNull(reference.below(cook)),
    pB1: null,
    pB2: null,
  };
}

/** The fields that a unit's own draws decide. */
export function bootstrapFields(references: References | null, cook: number): Partial<InfluenceRecord> {
  const scaled = SCALED.map(
    ({ name, design, byMedian }) => [name, references && orNull(references[design].scaled(cook, byMedian))] as const,
  );
  const bootstrap = references && {
    fixed: describe(references.fixed, cook),
    random: { ...describe(references.random, cook), perturbation: references.perturbation },
  };
  return { ...Object.fromEntries(scaled), pA: bootstrap?.fixed.pA ?? null, pB: null, pC: null, bootstrap };
}

/**
 * Fills in the probabilities that compare a unit with all units: PB of equation 2.25 and PC of section 3.1, in Zhu,
 * Ibrahim and Cho. `cooks` holds every unit's distance, in ascending order.
 */
export function comparer(pools: Float64Array[], cooks: Float64Array): (record: InfluenceRecord) => void {
  const shares = pools.map(poolShare);
  return (record) => {
    const { bootstrap, cook } = record;
    if (!bootstrap || cook === null) return;
    SCALED.forEach(
      ({ name, design, byMedian }, i) =>
        (bootstrap[design][byMedian ? "pB2" : "pB1"] = orNull(shares[i](record[name] ?? NaN))),
    );
    record.pB = bootstrap.fixed.pB1;
    record.pC = orNull((countUpTo(cooks, cook * (1 + 1e-9)) - 1) / (cooks.length - 1));
  };
}
