import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import type { Expression } from "../../formula/expression.js";
import type { Plan } from "../../terms/plan.js";
import { columnName, storedBehind } from "../columns.js";
import { Residuals } from "../residuals.js";

/** A response as the input stores it, and how a value on the model's scale reads there. */
export interface StoredResponse {
  variable: number;
  name: string;
  /** Whether the model takes its logarithm. */
  isLogged: boolean;
  fromModel: (value: number) => number;
}

type Step = (value: number) => number;

const INVERSES: Record<string, Step> = {
  I: (value) => value,
  "as.numeric": (value) => value,
  log: Math.exp,
  log2: (value) => 2 ** value,
  log10: (value) => 10 ** value,
  log1p: Math.expm1,
  exp: Math.log,
  sqrt: (value) => Math.max(0, value) ** 2,
};

/** For `column operator constant`. */
const UNDONE: Record<string, (value: number, constant: number) => number> = {
  "+": (value, constant) => value - constant,
  "-": (value, constant) => value + constant,
  "*": (value, constant) => value / constant,
  "/": (value, constant) => value * constant,
  "^": (value, constant) => Math.max(0, value) ** (1 / constant),
};

/** The steps that take an expression's value back to its one column's; null if there are none that are simple. */
function stepsBack(node: Expression): Step[] | null {
  const then = (step: Step | undefined, inner: Expression): Step[] | null => {
    const rest = step && stepsBack(inner);
    return step && rest ? [step, ...rest] : null;
  };
  if (node.kind === "name") return [];
  if (node.kind === "brackets") return stepsBack(node.inner);
  if (node.kind === "call") return node.args.length === 1 ? then(INVERSES[node.name], node.args[0]) : null;
  if (node.kind !== "binary" || !(node.operator in UNDONE)) return null;
  const [constant, inner] =
    node.left.kind === "number" && "+*".includes(node.operator) ? [node.left, node.right] : [node.right, node.left];
  return constant.kind === "number" ? then((value) => UNDONE[node.operator](value, constant.value), inner) : null;
}

/** A response that is made from several columns is given as the formula has it. */
export function storedResponse(plan: Plan, response: number): StoredResponse {
  const computed = plan.responses[response];
  const { expression } = plan.variables[computed];
  const [stored] = storedBehind(plan, computed);
  const steps = (stored !== computed && stepsBack(expression)) || null;
  const variable = steps ? stored : computed;
  return {
    variable,
    name: columnName(plan, variable),
    isLogged: steps !== null && expression.kind === "call" && expression.name.startsWith("log"),
    fromModel: (value) => (steps ?? []).reduce((inner, step) => step(inner), value),
  };
}

/** What a row of a view would hold as stored, if its cluster's level were `level`. */
export function expectedAsStored(
  residuals: Residuals,
  stored: StoredResponse,
  { responses }: ClusterBatch,
  row: number,
  level: number,
): number {
  const { logFloor = -Infinity } = residuals.view;
  const trials = residuals.isCount && responses.length > 1 ? residuals.sizes[row] : 1;
  return stored.fromModel(trials * residuals.moved(Math.max(residuals.means[row], logFloor), level));
}
