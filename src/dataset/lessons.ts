import { canonical } from "../data/dictionary.js";
import { numberColumn, type Column, type Frame, type NumberColumn } from "../data/frame.js";
import { plainError, quoted, type UndueError } from "../errors.js";
import { loadPiece, storeFrames, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { evaluate, evaluateNumbers, type Scope } from "../formula/evaluate.js";
import { badFormula } from "../formula/expand.js";
import { deparse, mapChildren, type Expression } from "../formula/expression.js";
import type { ValueFacts } from "../terms/learnt-term.js";
import { levelPositions, type Levels } from "../terms/levels.js";
import { mergeMoments, momentsOf, NO_MOMENTS } from "../terms/moments.js";
import { learnsLessons, variableColumn, type Plan } from "../terms/plan.js";
import { basisOf, isLevelCode, summaryOf, taught } from "../terms/registry.js";
import { type StagedInput } from "./input.js";
import { levelsOf } from "./levels.js";
import { locateRow } from "./origins.js";
import { quantilesOver } from "./quantiles.js";
import { valueError } from "./variables.js";

/** The staged variables of a frame, by their positions. */
const scopeOf = (plan: Plan, { rows, columns }: Frame): Scope => ({
  rows,
  column: (name) => columns[variableColumn(plan, Number(name))],
  strayText: (name, _, value) =>
    badFormula(`${name} gives ${quoted(value)} where a number is needed. Change the formula.`),
});

/** In a derived expression, as.integer() of an input that is a factor. */
const codedInput = (plan: Plan, node: Expression): number | undefined => {
  const [input] =
    node.kind === "call" && isLevelCode({ ...node, args: node.args.map(original(plan)) }) ? node.args : [];
  return input?.kind === "name" ? Number(input.name) : undefined;
};
const original =
  ({ variables }: Plan) =>
  (node: Expression): Expression =>
    node.kind === "name" ? variables[Number(node.name)].expression : node;

/** The values of a taught expression in a frame. */
function valuesIn(plan: Plan, expression: Expression, frame: Frame, asNumbers: boolean): Column {
  const columns = [...frame.columns];
  const withCodes = (node: Expression): Expression => {
    const input = codedInput(plan, node);
    if (input === undefined) return mapChildren(node, withCodes);
    const positions = levelPositions(columns[variableColumn(plan, input)], plan.lessons?.[deparse(node)] as Levels);
    const column = columns.push(numberColumn(positions.map((position) => position + 1))) - 1;
    return { kind: "name", name: String(column - variableColumn(plan, 0)) };
  };
  const [plain, scope] = [withCodes(expression), scopeOf(plan, { rows: frame.rows, columns })];
  const column = asNumbers ? numberColumn(evaluateNumbers(plain, scope)) : evaluate(plain, scope);
  return column.kind === "text" ? canonical(column) : column;
}

/** A staged frame with a derived variable computed from the plan's lessons. Any other variable is left as it is. */
export function withDerived(plan: Plan, frame: Frame, variable: number): Frame {
  const { derived, role } = plan.variables[variable];
  if (!derived) return frame;
  const expression = taught(derived, (call) => plan.lessons?.[deparse(call)]);
  const column = valuesIn(plan, expression, frame, role === "number");
  return { rows: frame.rows, columns: frame.columns.with(variableColumn(plan, variable), column) };
}

const rowNumbersOf = ({ columns }: Frame): Float64Array => (columns[0] as NumberColumn).values;

/** Each question is a pass that holds one piece at a time. Impossible rows, whose values are stand-ins, are left out. */
function factsOf(plan: Plan, label: string, expression: Expression, input: StagedInput, store: Store): ValueFacts {
  const impossible = new Set(input.impossible.rows);
  function* runs(): Iterable<Float64Array> {
    for (const piece of [...input.pieces, ...(input.spare ?? [])]) {
      const frame = loadPiece(store, piece);
      const [numbers, { values }] = [rowNumbersOf(frame), valuesIn(plan, expression, frame, true) as NumberColumn];
      yield values.filter((value, row) => Number.isFinite(value) && !impossible.has(numbers[row] + piece.rowBase));
    }
  }
  let moments = NO_MOMENTS;
  for (const values of runs()) if (values.length > 0) moments = mergeMoments(moments, momentsOf(values));
  return {
    label,
    moments,
    quantiles: (probabilities, low = moments.smallest, high = moments.largest) =>
      quantilesOver(runs, probabilities, low, high),
    sum(of) {
      let total = 0;
      for (const values of runs()) total += values.reduce((sum, value) => sum + of(value), 0);
      return total;
    },
    hasDistinct(count) {
      const seen = new Set<number>();
      for (const values of runs()) if (values.some((value) => seen.add(value).size >= count)) return true;
      return false;
    },
  };
}

function undefinedError(label: string, row: number, { origins }: StagedInput): UndueError {
  const { file, fileRow } = locateRow(origins, row);
  const problem = `${label} has no finite value or level. Correct or remove the row, or change the formula.`;
  return valueError("BAD_VALUE", file, fileRow, label, "undefined", problem);
}

function derive(plan: Plan, variable: number, input: StagedInput, store: Store): StagedInput {
  const { rows, variables, first } = input.impossible;
  const impossible = { rows: [...rows], variables: [...variables], first };
  let moments = NO_MOMENTS;
  const pieces = input.pieces.map((piece): Piece => {
    const frame = withDerived(plan, loadPiece(store, piece), variable);
    const column = frame.columns[variableColumn(plan, variable)];
    const cells = column.kind === "text" ? column.codes : column.values;
    const isGood = (cell: number): boolean => (column.kind === "text" ? cell >= 0 : Number.isFinite(cell));
    const harmless = cells.find(isGood);
    for (let row = 0; row < cells.length; row++) {
      if (isGood(cells[row])) continue;
      const number = rowNumbersOf(frame)[row] + piece.rowBase;
      const error = (): UndueError => undefinedError(plan.variables[variable].label, number, input);
      if (!plan.keepsFaults || harmless === undefined) throw error();
      impossible.first ??= plainError(error());
      impossible.rows.push(number);
      impossible.variables.push(variable);
      cells[row] = harmless;
    }
    if (column.kind === "number") moments = mergeMoments(moments, momentsOf(column.values));
    return { ...storeFrames(store, [frame])[0], rowBase: piece.rowBase };
  });
  return { ...input, pieces, impossible, moments: input.moments.with(variable, moments) };
}

/** Learns whatever the plan's terms need and have not learnt already, and computes its derived variables. */
export function learnLessons(given: Plan, staged: StagedInput, store: Store): { plan: Plan; input: StagedInput } {
  if (!learnsLessons(given)) return { plan: given, input: staged };
  const lessons = { ...given.lessons };
  const plan = { ...given, lessons };
  let input = staged;
  const learnCodes = (node: Expression): Expression => {
    const coded = codedInput(plan, node);
    if (coded !== undefined) lessons[deparse(node)] ??= levelsOf(plan, coded, input, store);
    return mapChildren(node, learnCodes);
  };
  const learnSummary = (call: Expression): unknown =>
    call.kind === "call" &&
    (lessons[deparse(call)] ??= summaryOf(call)?.learn(
      factsOf(plan, deparse(call), call.args[0], input, store),
      call.settings ?? {},
    ));
  plan.variables.forEach(({ label, derived, basis }, variable) => {
    const own: Expression = derived
      ? taught(learnCodes(derived), learnSummary)
      : { kind: "name", name: String(variable) };
    if (derived) input = derive(plan, variable, input, store);
    if (basis) lessons[label] ??= basisOf(basis).learn(factsOf(plan, label, own, input, store), basis.settings);
  });
  return { plan, input };
}
