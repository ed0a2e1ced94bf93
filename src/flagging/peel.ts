import type { Piece } from "../data/piece.js";
import type { UnitRows } from "../influence/describe.js";
import { diagnosisOf, type Diagnosis } from "../influence/diagnosis.js";
import { refitWithout } from "../models/fit-model.js";
import { joined } from "../numerics/buffers.js";
import type { Rule } from "./rules.js";
import { select, type Selection } from "./selection.js";

const MOST_ROUNDS = 30;
/** A probe sets aside every unit with a p-value this small, to bring out groups that mask each other. */
const PROBE_LEVEL = 0.05;

const rowsOf = (units: UnitRows[]): Float64Array => joined(units.map(({ rows }) => rows)).sort();
const signature = (units: UnitRows[]): string => String(Float64Array.from(units, ({ rows }) => rows[0]).sort());

/**
 * Pieces in which units that were set aside are judged. Where a cluster's rows are correlated, each unit must meet
 * the kept rows alone, so the second of a cluster goes in a second piece.
 */
function piecesOfAside({ fitted: { data, summary } }: Diagnosis, aside: UnitRows[]): Diagnosis["judged"] {
  const isCorrelated = summary.randomEffects !== undefined || summary.correlation !== undefined;
  return data.pieces.flatMap((piece: Piece, base) => {
    const here = aside.filter((unit) => unit.base === base);
    const [layers, depths] = [[] as UnitRows[][], new Map<string, number>()];
    for (const unit of here) {
      const depth = isCorrelated ? (depths.get(unit.cluster) ?? 0) : 0;
      depths.set(unit.cluster, depth + 1);
      (layers[depth] ??= []).push(unit);
    }
    return layers.map((layer) => ({
      base,
      piece: {
        ...piece,
        only: rowsOf(layer),
        without: [...(piece.without ?? []), rowsOf(layers.filter((other) => other !== layer).flat())],
      },
    }));
  });
}

/** Judges every unit against the fit without some. If that fit fails or loses a coefficient, fewer are set aside. */
async function against(full: Diagnosis, wanted: UnitRows[]): Promise<{ diagnosis: Diagnosis; aside: UnitRows[] }> {
  for (let aside = wanted; aside.length > 0; aside = aside.slice(0, aside.length >> 1)) {
    const fitted = await refitWithout(full.fitted, rowsOf(aside));
    if (fitted?.names.length !== full.fitted.names.length) continue;
    const clean = diagnosisOf(fitted, full.options);
    return { diagnosis: { ...clean, judged: [...clean.judged, ...piecesOfAside(full, aside)] }, aside };
  }
  return { diagnosis: full, aside: [] };
}

export interface Peeled {
  diagnosis: Diagnosis;
  rounds: number;
  setAside: number;
  isStable: boolean;
}

/** Sets flagged units aside and refits, until the flags against the clean fit are just the units set aside. */
export async function peel(full: Diagnosis, rule: Rule): Promise<Peeled> {
  const plain = diagnosisOf(full.fitted, { ...full.options, exact: false, bootstrap: undefined, measures: [] });
  const suspects = async (selection: Selection, share: number): Promise<UnitRows[]> =>
    (await selection.flaggedRows())
      .sort((a, b) => a.pValue - b.pValue)
      .slice(0, Math.floor(share * selection.scores.units));
  let state = { diagnosis: plain, aside: [] as UnitRows[] };
  let [rounds, isStable, probedAt] = [0, false, -1];
  for (const seen = new Set<string>(); rounds < MOST_ROUNDS && !isStable; rounds++) {
    const selection = await select(state.diagnosis, rule, "wide");
    let next = await suspects(selection, 0.49);
    // A set that has been tried before ends a cycle as well as a steady state.
    if (seen.add(signature(state.aside)).has(signature(next))) {
      isStable = next.length <= probedAt;
      if (isStable) break;
      probedAt = next.length;
      seen.clear();
      selection.mark((_, __, isEstimable, pValue) => isEstimable && pValue <= PROBE_LEVEL);
      next = await suspects(selection, 0.25 + next.length / selection.scores.units / 2);
    }
    state = await against(plain, next);
  }
  const diagnosis = { ...diagnosisOf(state.diagnosis.fitted, full.options), judged: state.diagnosis.judged };
  return { diagnosis, rounds, setAside: state.aside.length, isStable };
}
