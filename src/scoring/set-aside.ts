import type { Piece } from "../execution/piece.js";
import { refitWithout } from "../models/fit-model.js";
import { joined } from "../numerics/buffers.js";
import type { UnitRows } from "./describe.js";
import { calibrated, type Diagnosis, type JudgedPiece } from "./diagnosis.js";

const rowNumbersOf = (units: UnitRows[]): Float64Array => joined(units.map(({ rows }) => rows)).sort();

/**
 * Pieces in which units that were set aside are judged. Where a cluster's rows are correlated, each unit must meet
 * the kept rows alone, so the second of a cluster goes in a second piece.
 */
function piecesOfAside({ fitted: { data, summary } }: Diagnosis, aside: UnitRows[]): JudgedPiece[] {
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
      unseen: rowNumbersOf(layer),
      piece: {
        ...piece,
        without: [...(piece.without ?? []), rowNumbersOf(layers.filter((other) => other !== layer).flat())],
      },
    }));
  });
}

/** Judges every unit against the fit without some. If that fit fails or loses a coefficient, fewer are set aside. */
export async function judgedWithout(
  full: Diagnosis,
  wanted: UnitRows[],
): Promise<{ diagnosis: Diagnosis; aside: UnitRows[] }> {
  for (let aside = wanted; aside.length > 0; aside = aside.slice(0, aside.length >> 1)) {
    const fitted = await refitWithout(full.fitted, rowNumbersOf(aside));
    if (fitted?.names.length !== full.fitted.names.length) continue;
    const clean = await calibrated(fitted, full.options);
    return { diagnosis: { ...clean, judged: [...clean.judged, ...piecesOfAside(full, aside)] }, aside };
  }
  return { diagnosis: full, aside: [] };
}
