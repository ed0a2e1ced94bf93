import type { ByCoefficient, DominantUnit, InfluenceRecord, Summary, TopRow } from "../../../src/results.js";
import { measureOf, valueOf } from "../ranking.js";
import { clipped, contrasted, count, printable, rounded, widthOf, wrapped, type PageStyle } from "./text.js";

const [UNIT, COEFFICIENT] = [1, 3];
const RIGHT_ALIGNED = [true, false, true, false, false, true, true, true];
const GAP = "  ";
const NARROWEST_NAME = 6;
const ROWS_NAMED = 3;
const LONGEST_NAME = 200;

/** One aligned line a record, with the reason and the rows to look at beneath it. The `leading` units come first. */
export function table(
  ranked: readonly InfluenceRecord[],
  heading: string,
  summary: Summary,
  style: PageStyle,
  leading: readonly DominantUnit[] = [],
): string[] {
  const heads = leading.map((unit) => ranked.find(({ id }) => id === unit.id) ?? recordOf(unit));
  const records = [...heads, ...ranked.filter((record) => !heads.includes(record))];
  const measures = measureColumns(records, summary);
  const header = ["#", printable(heading), "Rows", "Moves most", "With -> without", "SEs", ...measures];
  const body = records.map((record, i) => [
    String(i + 1),
    printable(record.id),
    record.size > 0 ? count(record.size) : "-",
    ...shift(record, { coefficients: estimatesWith(record, summary) }),
    ...measures.map((measure) => {
      const value = measure === "cook" ? record.cook : valueOf(record, measure);
      return typeof value === "number" && !Number.isNaN(value) ? rounded(value) : "-";
    }),
  ]);
  const widths = header.map((_, k) => Math.max(...[header, ...body].map((cells) => widthOf(cells[k]))));
  for (let excess = widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length) - style.width; excess > 0;) {
    const widest = widths[UNIT] > widths[COEFFICIENT] ? UNIT : COEFFICIENT;
    const cut = Math.min(excess, widths[widest] - NARROWEST_NAME, Math.abs(widths[UNIT] - widths[COEFFICIENT]) || 1);
    if (cut <= 0) break;
    widths[widest] -= cut;
    excess -= cut;
  }
  const aligned = (cells: string[]): string => {
    const padded = cells.map((cell, k) => {
      const text = clipped(cell, widths[k]);
      const padding = " ".repeat(widths[k] - widthOf(text));
      return RIGHT_ALIGNED[k] ? padding + text : text + padding;
    });
    return padded.join(GAP).trimEnd();
  };
  const note = (label: string, text: string): string[] =>
    wrapped(text, style.width, " ".repeat(widths[0]) + GAP + label.padEnd(9));
  const inFull = (label: string, cells: string[], k: number): string[] =>
    widthOf(cells[k]) > widths[k] ? note(label, clipped(cells[k], LONGEST_NAME)) : [];

  const lines = [style.dim(aligned(header))];
  records.forEach((record, i) => {
    if (i < heads.length)
      return void lines.push(
        style.bold(aligned(body[i])),
        ...inFull("Key:", body[i], UNIT),
        ...inFull("Moves:", body[i], COEFFICIENT),
        ...note("Why:", "not flagged, but it alone shifts an estimate by a standard error or more"),
      );
    if (!record.flagged) return void lines.push(aligned(body[i]), ...inFull("Key:", body[i], UNIT));
    lines.push(
      style.bold(aligned(body[i])),
      ...inFull("Key:", body[i], UNIT),
      ...inFull("Moves:", body[i], COEFFICIENT),
    );
    lines.push(...note("Why:", why(record, summary)));
    if (record.drivingResponse) lines.push(...note("Mostly:", responseWords(record.drivingResponse, record)));
    record.topRows?.slice(0, ROWS_NAMED).forEach((row, k) => lines.push(...note(k ? "" : "Look at:", rowWords(row))));
  });
  const firstUnflagged = records.findIndex((record, i) => i >= heads.length && !record.flagged);
  if (firstUnflagged > 0) lines.splice(lines.indexOf(aligned(body[firstUnflagged])), 0, style.dim("Not flagged:"));
  return lines;
}

/** An unflagged unit is seldom written, so this has only what the summary knows of it, which is not its size. */
function recordOf({ id, coefficient, dfbeta, dfbetas }: DominantUnit): InfluenceRecord {
  return {
    ...{ id, cluster: id, size: 0, status: "ok", flagged: false, reasons: ["dominant"] },
    ...{ cook: null, leverage: NaN, scaledCook: null, pValue: null, qValue: null },
    dfbeta: { [coefficient]: dfbeta },
    dfbetas: { [coefficient]: dfbetas },
  };
}

/** The fields that get a column: the one that the rule ranks by, and the distance by a refit. */
function measureColumns(records: readonly InfluenceRecord[], { rule }: Summary): string[] {
  const measure = measureOf(rule);
  const isRefitted = records.some(({ cookExact }) => cookExact !== undefined);
  return [...new Set([...(measure ? [measure] : []), ...(isRefitted ? ["cook", "cookExact"] : [])])];
}

/** A peeled fit lacks the flagged units, so the estimates with one of them are the fit's plus its change. */
export function estimatesWith(
  { flagged, dfbeta }: Pick<InfluenceRecord, "flagged" | "dfbeta">,
  { peel, coefficients }: Summary,
): ByCoefficient {
  if (!peel?.setAside || !flagged || !dfbeta) return coefficients;
  return Object.fromEntries(Object.entries(coefficients).map(([name, value]) => [name, value + (dfbeta[name] ?? 0)]));
}

function responseWords(response: string, { cookByResponse, cook }: InfluenceRecord): string {
  const share =
    cookByResponse && cook ? `, with ${Math.round((100 * cookByResponse[response]) / cook)}% of its influence` : "";
  return `the response ${response}${share}`;
}

/** The coefficient that moves by the most standard errors, its estimates, and that number. */
export function shift(
  { dfbeta, dfbetas, lostCoefficients }: Pick<InfluenceRecord, "dfbeta" | "dfbetas" | "lostCoefficients">,
  { coefficients }: Pick<Summary, "coefficients">,
): string[] {
  const lost = lostCoefficients?.find((name) => Object.hasOwn(coefficients, name));
  if (lost !== undefined) return [printable(lost), `${rounded(coefficients[lost])} -> none`, "-"];
  const moves = Object.entries(dfbetas ?? {});
  if (!dfbeta || moves.length === 0) return ["-", "-", "-"];
  const [name, errors] = moves.reduce((most, move) => (Math.abs(move[1]) > Math.abs(most[1]) ? move : most));
  // A contrast has no estimate in the summary.
  const change = Object.hasOwn(coefficients, name)
    ? estimates(coefficients[name], dfbeta[name])
    : `by ${rounded(-dfbeta[name])}`;
  return [printable(name), change, standardErrors(errors)];
}

export function estimates(estimate: number, dfbeta: number): string {
  return contrasted(estimate, estimate - dfbeta).join(" -> ");
}

export function standardErrors(dfbetas: number): string {
  const size = Math.abs(dfbetas);
  return size >= 0.1 && size < 100 ? size.toFixed(2) : rounded(size, 2);
}

export function why({ reasons, qValue, lostCoefficients = [] }: InfluenceRecord, { rule, cutoffs }: Summary): string {
  const measure = "measure" in rule ? rule.measure : "influence";
  const others = lostCoefficients.length > 3 ? ` and ${lostCoefficients.length - 3} more` : "";
  const chance = qValue === null ? "" : qValue < 1e-6 ? " (q < 0.000001)" : ` (q = ${rounded(qValue, 2)})`;
  const words = {
    unexpected: `it moves the fit more than chance can explain${chance}`,
    "sole-support": `${lostCoefficients.slice(0, 3).join(", ") || "the model"}${others} cannot be estimated without it`,
    dominant: "it alone shifts an estimate by a standard error or more",
    influential: "its influence is above the cutoff",
    leverage: `its covariates are unusual${cutoffs ? ` (relativeLeverage above ${rounded(cutoffs.relativeLeverage)})` : ""}`,
    outlier: "its response is far from the prediction",
    threshold: `its ${measure} passes the threshold`,
    "stands-out": "it stands out from its peers",
    top: `its ${measure} is among the most extreme`,
  };
  return reasons.map((reason) => words[reason]).join("; ");
}

function rowWords({ row, file, fileRow, observed, expected, expectedGivenCluster }: TopRow): string {
  const place = file === undefined ? `row ${row}` : `row ${fileRow ?? row} of ${file}`;
  const [seen, predicted] = contrasted(observed, expected);
  const given = expectedGivenCluster === undefined ? "" : ` (${rounded(expectedGivenCluster)} given its cluster)`;
  return `${place}: observed ${seen}, expected ${predicted}${given}`;
}
