import { execFileSync, spawnSync } from "node:child_process";
import { asCsv } from "./data.js";

/** What an R expression gives, or undefined if it fails or R is not installed. */
function ask(expression) {
  const { status, stdout } = spawnSync("Rscript", ["-e", `cat(format(${expression}))`], { encoding: "utf8" });
  return status === 0 ? stdout : undefined;
}

export const describeR = () => ask('paste("R", getRversion())') ?? "no R";

/**
 * Times the R expression `fit` once, with the file's rows already loaded as `data`. `coefficients` is an expression
 * in `fit`. The result is undefined where R or the library is not installed.
 */
export async function measureR(parquet, { library, fit, coefficients = "coef(fit)" }) {
  const version = ask(`packageVersion("${library}")`);
  if (version === undefined) return undefined;
  const script = `
    suppressMessages(library(${library}))
    data <- read.csv(commandArgs(TRUE)[1], colClasses = "numeric")
    if (!is.null(data$g)) data$g <- factor(data$g)
    seconds <- system.time(fit <- ${fit})[["elapsed"]]
    values <- ${coefficients}
    cat(seconds, sprintf("%s\\t%.17g", names(values), values), sep = "\\n")`;
  const output = execFileSync("Rscript", ["-", await asCsv(parquet)], { input: `${script}\n`, encoding: "utf8" });
  const [[seconds], ...pairs] = output
    .trim()
    .split("\n")
    .map((line) => line.split("\t"));
  return {
    version,
    seconds: Number(seconds),
    coefficients: Object.fromEntries(pairs.map(([name, value]) => [name, Number(value)])),
  };
}

/** The largest gap between our coefficients and R's, in standard errors. It throws if that is over `tolerance`. */
export function checkAgreement({ coefficients, standardErrors }, theirs, tolerance) {
  const names = new Set([...Object.keys(coefficients), ...Object.keys(theirs)]);
  const gap = Math.max(...[...names].map((name) => Math.abs(coefficients[name] - theirs[name]) / standardErrors[name]));
  if (!(gap <= tolerance)) throw new Error(`the coefficients differ from R's by ${gap} standard errors`);
  return gap;
}
