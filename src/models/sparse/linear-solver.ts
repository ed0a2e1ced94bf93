import { fold, type Rowset } from "../../dataset/dataset.js";
import { rowStart } from "../../numerics/packed.js";
import { blocksOf } from "./columns.js";
import { COST, refined, solveSystem, type Solution } from "./solve.js";
import type { Problem, Values } from "./state.js";
import { systemPass, type System } from "./system.js";

/** Enough for the points of a stencil to find each other. */
const KEPT_SYSTEMS = 3;

/** The system with each column of W multiplied by its scale. */
function rescaled(system: System, scales: Float64Array): System {
  const width = system.mixed.length / scales.length;
  const shared = new Float64Array(system.shared.length);
  for (let i = 0; i < scales.length; i++)
    for (let j = 0, at = rowStart(i); j <= i; j++, at++) shared[at] = system.shared[at] * scales[i] * scales[j];
  return { ...system, shared, mixed: system.mixed.map((value, at) => value * scales[Math.floor(at / width)]) };
}

/**
 * Solves a linear mixed model at one Λ after another. The variance of a shared effect of one column only scales the
 * normal equations, so a change in it needs no pass over the data.
 */
export class LinearSolver {
  private readonly kept: { values: Values; system: System }[] = [];
  /** The cell of Λ that scales each such effect, and its columns of W. */
  private readonly scaling: { cell: number; start: number; end: number }[];

  constructor(
    private readonly data: Rowset,
    private readonly problem: Problem,
    q: number,
  ) {
    this.scaling = blocksOf(data.design)
      .filter(({ term, width }) => term.isRandom && term.sharedLevels > 0 && width === 1)
      .map(({ zStart, start, end }) => ({ cell: zStart * (q + 1), start, end }));
  }

  async solve(wanted: Values): Promise<Solution> {
    const { data, problem, scaling, kept } = this;
    const { lambda } = wanted;
    const scalesBy = (cell: number): boolean => scaling.some((block) => block.cell === cell);
    const found = kept.find(({ values }) =>
      values.lambda.every(
        (old, cell) => old === lambda[cell] || (scalesBy(cell) && Math.abs(Math.log(lambda[cell] / old)) < 1),
      ),
    );
    if (!found) {
      const system = await fold(data, systemPass, { values: wanted, isStart: false }, "fitting", COST);
      if (kept.push({ values: wanted, system }) > KEPT_SYSTEMS) kept.shift();
      return refined(data, problem, solveSystem(data.design, problem, wanted, system));
    }
    const scales = new Float64Array(wanted.effects.length).fill(1);
    for (const { cell, start, end } of scaling) scales.fill(lambda[cell] / found.values.lambda[cell] || 1, start, end);
    const values = { ...found.values, lambda, effects: found.values.effects.map((effect, j) => effect / scales[j]) };
    return refined(data, problem, solveSystem(data.design, problem, values, rescaled(found.system, scales)));
  }
}
