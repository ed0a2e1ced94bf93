import { isConstantWithin, spelt, uselessness } from "../../src/profile/index.js";
import type { ModelChoice } from "./choice.js";
import { choosePredictors, type Predictor } from "./predictors.js";
import { chooseResponse } from "./response.js";
import type { Survey } from "./survey.js";
import { chooseTrend } from "./trend.js";

/** Beyond this, a random effect on counts or on yes and no costs far more time than it adds to an audit. */
const MOST_ROWS_FOR_GENERALISED = 100_000;
/** The variance between clusters cannot be learnt from fewer. */
const FEWEST_FOR_EFFECTS = 5;

const listed = (items: string[]): string => new Intl.ListFormat("en-GB").format(items);

/** The model that suits the data, then ever plainer ones, in case it cannot be fitted. */
export function modelsFor(survey: Survey, given: Parameters<typeof chooseResponse>[1]): ModelChoice[] {
  const { layout, others, segments, tableRows } = survey;
  const { response, cluster, time } = layout;
  const { family, term, words, working } = chooseResponse(layout, given);
  const trend = time && !time.parts && time.levels.length > 1 ? chooseTrend(working, time, cluster) : undefined;

  const reasons = new Map(survey.unreadable.map((name) => [name, "cannot be read"]));
  for (const column of others) {
    const reason =
      uselessness(column) ?? (segments && isConstantWithin(column, segments) ? "constant in each segment" : undefined);
    if (reason) reasons.set(column.name, reason);
  }
  const usable = others.filter(({ name }) => !reasons.has(name));
  const { predictors, leftOut } = choosePredictors(usable, layout, working, trend?.columns ?? []);

  function model(kept: Predictor[], effects: "slope" | "level" | "none"): ModelChoice {
    const terms = [...(trend?.terms ?? []), ...kept.map((predictor) => predictor.term)];
    if (cluster && effects !== "none") terms.push(`(${effects === "slope" ? trend?.terms[0] : 1} | ${spelt(cluster)})`);
    const allowances = [
      ...kept.map(({ column }) => column.name),
      ...(time && trend ? [`a ${trend.isCurved ? "curved" : "straight"} trend over ${time.name}`] : []),
      ...(cluster && effects !== "none"
        ? [`each ${cluster.name}'s own level${effects === "slope" ? " and slope" : ""}`]
        : []),
    ];
    const dropped = predictors
      .filter((each) => !kept.includes(each))
      .map(({ column }) => [column.name, "could not be fitted"]);
    return {
      response: response.name,
      formula: `${term} ~ ${terms.join(" + ") || 1}`,
      family,
      cluster: cluster?.name,
      time: time?.name,
      sentence:
        `Auditing ${response.name}${words}, comparing each ${cluster?.name ?? "row"} with ${survey.isOfSeries ? "its own past" : "the others"}` +
        `${allowances.length > 0 ? `, allowing for ${listed(allowances)}` : ""}.` +
        `${cluster || survey.isOfSeries ? "" : " No column seems to group the rows."}` +
        `${time ? "" : " No column seems to be a time, so bad periods and steps go unseen."}`,
      leftOut: [...reasons, ...leftOut, ...dropped].map(([column, reason]) => ({ column, reason })),
    };
  }

  const isLinear = family === "gaussian" && (given.link ?? "identity") === "identity";
  const hasEffects =
    (cluster?.levels.length ?? 0) >= FEWEST_FOR_EFFECTS && (isLinear || tableRows <= MOST_ROWS_FOR_GENERALISED);
  const level = hasEffects ? "level" : "none";
  const models = [
    ...(hasEffects && isLinear && trend?.hasOwnSlopes ? [model(predictors, "slope")] : []),
    model(predictors, level),
    model(predictors, "none"),
    model([], level),
    model([], "none"),
  ];
  return models.filter(({ formula }, k) => models.findIndex((other) => other.formula === formula) === k);
}
