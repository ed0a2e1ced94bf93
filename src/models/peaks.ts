// Where slopes within and between clusters disagree, the likelihood can have two peaks. So each variance, and a single
// correlation, is then run over its whole range, and every other peak that shows is climbed. A generalised mixed model
// climbs again from very small and very large effects, on large data in a sample of the clusters first. The highest
// peak is the fit, with a warning if another is within 3 of its log-likelihood and a standard error or more away. With
// several variances this is a search, not a proof. Each refit of `--exact` searches afresh, but that of a large
// generalised model climbs only from the peaks already found. On large Gaussian data a refit first takes the full
// fit's statistics as a quadratic in the variance parameters, and needs no pass if those move by less than 0.1%.
import { addScaled, dot, product } from "../numerics/dense.js";

/** Where a climb of the likelihood ended. */
export interface Peak {
  point: Float64Array;
  converged: boolean;
  /** -2 log-likelihood. */
  deviance: number;
  /** The coefficients there, from any origin that the peaks share. */
  estimate: Float64Array;
}

/** Climbs whose deviances differ by less than this have reached the same height. */
const SAME_HEIGHT = 1e-3;

/** A likelihood ratio of 20: the data do not choose between peaks that are closer. */
const CLOSE = 6;

/** The highest peak first, then the other heights that were reached. Of two climbs to one height, the earlier stays. */
export function ranked<Found extends Peak>([first, ...others]: Found[]): Found[] {
  const peaks = [first];
  for (const peak of others) {
    if (!peak.converged || !Number.isFinite(peak.deviance)) continue;
    const same = peaks.findIndex(({ deviance }) => Math.abs(deviance - peak.deviance) < SAME_HEIGHT);
    if (same < 0) peaks.push(peak);
    else if (!peaks[same].converged) peaks[same] = peak;
  }
  return peaks.sort((a, b) => a.deviance - b.deviance);
}

/** Warns of a peak that is nearly as high as the best, and whose coefficients are a standard error or more away. */
export function rivalWarnings([best, ...rivals]: Peak[], information: Float64Array): string[] {
  for (const { converged, deviance, estimate } of rivals) {
    const change = addScaled(estimate.slice(), best.estimate, -1);
    const distance = Math.sqrt(dot(change, 0, product(information, change, change.length), 0, change.length));
    if (converged && deviance - best.deviance < CLOSE && distance >= 1)
      return [
        `the likelihood has a second peak, only ${((deviance - best.deviance) / 2).toPrecision(2)} lower in log-likelihood, ` +
          `where the coefficients are ${distance.toFixed(1)} standard errors away. Slopes within and between clusters may disagree: ` +
          "add the covariates' cluster means as terms, and use --exact, since deleting one unit can change the peak.",
      ];
  }
  return [];
}
