import type { AuditSummary, Finding, NotJudged, Pattern } from "./findings.js";
import type { ByCoefficient, Estimates, FitSummary } from "./fit-summary.js";

export type * from "./findings.js";
export type * from "./fit-summary.js";

/** Why a unit stands out. `dominant` has no error control, so alone it does not flag. */
export type Reason =
  | "unexpected"
  | "sole-support"
  | "dominant"
  | "threshold"
  | "top"
  | "influential"
  | "leverage"
  | "outlier"
  | "stands-out";

/** One of the rows that explain most of a flagged unit's distance. */
export interface TopRow {
  /** The 1-based row number in the whole input. */
  row: number;
  /** The file that holds the row, when the input has several. */
  file?: string;
  /** The 1-based row number in `file`. */
  fileRow?: number;
  /** The response, as the formula writes it. */
  observed: number;
  /** The model's prediction from the covariates alone. */
  expected: number;
  /** The prediction that also knows the other rows of the cluster, in models where they are correlated. */
  expectedGivenCluster?: number;
  /** The row's part in the unit's distance. Where rows are independent, the shares of all of them add up to 1. */
  share: number | null;
}

/** The bootstrap draws of a unit's Cook's distance. */
export interface BootstrapReference {
  /** The draws that succeeded. */
  samples: number;
  /** Their mean. */
  mean: number | null;
  /** Their standard deviation. */
  deviation: number | null;
  /** Their median. */
  median: number | null;
  /** 1.4826 times the median absolute deviation from the median. */
  mstd: number | null;
  /** The share of the draws that are no larger than the unit's distance. */
  pA: number | null;
  /** The share of all units' draws that are no larger than it, when each is scaled by its mean and deviation. */
  pB1: number | null;
  /** The same, scaled by median and Mstd. */
  pB2: number | null;
}

/** Curvatures of the likelihood under a small change to one unit. With a curve, each also has two parts. */
export interface LocalInfluence {
  /** The curvature when its weight changes. */
  caseWeight: number;
  /** The curvature when its responses change. */
  response: number;
  /** Its entry in the case-weight change of largest curvature. */
  direction: number;
  /** `caseWeight` for the parametric terms. */
  caseWeightParametric?: number;
  /** `response` for the parametric terms. */
  responseParametric?: number;
  /** `direction` for the parametric terms. */
  directionParametric?: number;
  /** `caseWeight` for the curve. */
  caseWeightNonparametric?: number;
  /** `response` for the curve. */
  responseNonparametric?: number;
  /** `direction` for the curve. */
  directionNonparametric?: number;
}

/** What deleting one unit (a cluster, a subgroup or a row) does to the fit. An undefined measure is null. */
export interface InfluenceRecord {
  /** The segment that the unit belongs to, in a check by segment. Ids are distinct within a segment. */
  segment?: string;
  /** The cluster's key, the 1-based row number in the input, or `cluster/subgroup`. */
  id: string;
  /** The key of the unit's cluster; the row number when each row is its own cluster. */
  cluster: string;
  /** In an audit: whether this is a cluster or a period. A period's `id` and `cluster` are its time. Series that share a key's value, as `country=JP`, count as a cluster. */
  scope?: "cluster" | "period";
  /** In an audit, for a flagged record: the kind of fault. */
  pattern?: Pattern;
  /** The particulars of that fault. */
  finding?: Finding;
  /** The number of rows used. */
  size: number;
  /** `not-estimable` when some coefficient cannot be estimated without the unit. */
  status: "ok" | "not-estimable";
  /** The coefficients that cannot be estimated without the unit. */
  lostCoefficients?: string[];
  /** Whether the rule picked it out. */
  flagged: boolean;
  /** Why it stands out. `dominant` alone does not flag. */
  reasons: Reason[];
  /** Cook's distance. In an audit without a model, that of the series' own fit. */
  cook: number | null;
  /** The unit's share of the information; the leverages of all clusters add up to the number of coefficients. */
  leverage: number;
  /** `cook` less its mean, over its standard deviation, under the model and given the design. */
  scaledCook: number | null;
  /** The chance of a `cook` this large, under the model. */
  pValue: number | null;
  /** The Benjamini-Hochberg adjustment of `pValue` over all units. */
  qValue: number | null;
  /** On a live stream, after the warm-up: the level that `pValue` was tested at. */
  level?: number;
  /** On a live stream: the cluster's place among those judged, from 1. */
  sequence?: number;
  /** Each estimate with the unit, less the estimate without it. */
  dfbeta: ByCoefficient | null;
  /** `dfbeta` over the full fit's standard error. */
  dfbetas: ByCoefficient | null;
  /** For a flagged unit, the rows to look at. */
  topRows?: TopRow[];
  /** The degree of perturbation: half the leverage. */
  perturbation?: number;
  /** The same if covariates are random and rows independent: size × coefficients / (2 × rows). */
  perturbationRandom?: number;
  /** With a curve: Cook's distance on all columns, the curve's included. */
  cookWhole?: number | null;
  /** With a curve: its largest change at the unit's own times, in standard errors. */
  dfit?: number | null;
  /** With a curve: the leverage on the parametric terms, in units of one over the variance. */
  parametricLeverage?: number | null;
  /** How much the fit reacts to a small change in the unit. */
  localInfluence?: LocalInfluence;
  /** The mean-shift test. It is `significant` at 5% after Bonferroni's correction for all units. */
  outlierTest?: { statistic: number; df: number; pValue: number; significant: boolean } | null;
  /** `cook` split over the summary's `directions`. */
  cookComponents?: number[] | null;
  /** For several responses, the local distance, whose trace is `cook`. */
  cookMatrix?: number[][] | null;
  /** `cook` split among the standardised responses, so that their units do not matter. */
  cookByResponse?: Record<string, number> | null;
  /** The response with the largest part. `topRows` show its values. */
  drivingResponse?: string | null;
  /** Under a bootstrap with the design fixed: `cook` scaled by the draws' mean and deviation. */
  cscd1?: number | null;
  /** The same by their median and Mstd. */
  cscd2?: number | null;
  /** As `cscd1`, with covariates resampled too. */
  scd1?: number | null;
  /** As `cscd2`, with covariates resampled too. */
  scd2?: number | null;
  /** The share of the unit's own draws, with the design fixed, that are no larger than its distance. */
  pA?: number | null;
  /** The share of all units' scaled draws that are no larger than `cscd1`. */
  pB?: number | null;
  /** The share of the other units whose `cook` is no larger. */
  pC?: number | null;
  /** The draws behind those. `perturbation` is the mean for resampled covariates. */
  bootstrap?: { fixed: BootstrapReference; random: BootstrapReference & { perturbation: number } } | null;
  /** Cook's distance in the metric of the information that is left. */
  mdffits?: number | null;
  /** The factor by which the determinant of the estimates' covariance grows. */
  covratio?: number | null;
  /** The sum of the relative increases in variance. */
  covtrace?: number | null;
  /** The growth of the summed variances of the estimates, in units of the dispersion. */
  shiftVariance?: number | null;
  /** `cook` from a refit without the unit, variance parameters included. */
  cookExact?: number | null;
  /** With `cookExact`: each variance parameter with the unit, less the same without it. */
  varianceChange?: Record<string, number>;
  /** For a row, its standardised residual given the rest of its cluster. */
  residual?: number | null;
  /** For a row, leverage / (1 - leverage). */
  relativeLeverage?: number | null;
  /** For a row, the chance that it is influential by the rule `leverage-cutoff`, given its covariates alone. */
  influenceProbability?: number | null;
  /** With `influenceProbability`: the same chance, if the row is an outlier. */
  influentialGivenOutlier?: number | null;
  /** With `influenceProbability`: the chance that the row is an outlier, if it is influential. */
  outlierGivenInfluential?: number | null;
}

/** What deleting several units at once does to the fit. */
export interface SetRecord extends Pick<
  InfluenceRecord,
  | "size"
  | "status"
  | "cook"
  | "leverage"
  | "perturbation"
  | "perturbationRandom"
  | "dfbeta"
  | "dfbetas"
  | "cookMatrix"
  | "cookByResponse"
  | "drivingResponse"
  | "cookExact"
> {
  /** The units in the set. */
  ids: string[];
}

/** Some units, and a coefficient refitted without them. */
export interface FlipSet {
  /** The units, in the order that they were removed. */
  ids: string[];
  /** The coefficient without them. */
  estimate: number;
  /** Its standard error without them. */
  standardError: number;
}

/** How few units a conclusion about one coefficient rests on. */
export interface Flip {
  /** The coefficient that was asked about. */
  coefficient: string;
  /** Its estimate from all the data. */
  estimate: number;
  /** Its standard error from all the data. */
  standardError: number;
  /** Whether the estimate is at least 1.96 standard errors from zero. */
  significant: boolean;
  /** The most units that the search would remove. */
  searched: number;
  /** Without these units the sign changes; null if no such set was found. */
  sign: FlipSet | null;
  /** Without these units `significant` changes; null if no such set was found. */
  significance: FlipSet | null;
}

/** A unit that moves some coefficient by a standard error or more. */
export interface DominantUnit {
  /** The `id` of the unit's record. */
  id: string;
  /** The coefficient that it moves most. */
  coefficient: string;
  /** That estimate with the unit, less the estimate without it. */
  dfbeta: number;
  /** The same in standard errors. */
  dfbetas: number;
  /** Whether the rule flagged it too. */
  flagged: boolean;
}

/** What a check did with its state. */
export interface StateUse {
  /** `incremental` read only new rows; `warm-start` read all, and started from the last fit. */
  mode: "built" | "rebuilt" | "incremental" | "warm-start";
  /** Why the state was rebuilt. */
  reason?: string;
  /** The rows that were new to it. */
  rowsRead: number;
}

/** The outcome of one check. */
export interface Summary extends FitSummary {
  /** The version of the record and summary formats. */
  formatVersion: 1;
  /** Cluster sandwich standard errors; null when there is one cluster. */
  robustStandardErrors: ByCoefficient | null;
  /** What was deleted: `cluster`, `row` or the subgroup's column. */
  unit: string;
  /** The number of units judged. */
  units: number;
  /** The flagging rule with its setting. */
  rule:
    | { name: "fdr"; alpha: number }
    | { name: "audit"; alpha: number }
    | { name: "leverage-cutoff"; alpha: number }
    | { name: "threshold"; measure: string; threshold: number }
    | { name: "top"; measure: string; top: number };
  /** Under `leverage-cutoff`, the values above which a row is a leverage point, and influential. */
  cutoffs?: { relativeLeverage: number; cook: number };
  /** The number of units flagged. */
  flagged: number;
  /** The number of units without which some coefficient cannot be estimated. */
  notEstimable: number;
  /** The units that move a coefficient by a standard error or more, flagged or not: the 20 that move one most. */
  dominant: DominantUnit[];
  /** With `cookComponents`: the eigenvectors of the information, largest eigenvalue first. */
  directions?: { eigenvalue: number; vector: ByCoefficient }[];
  /** With `localInfluence`: the largest curvature under case weights, of the whole fit and of its parts. */
  largestCurvature?: Record<string, number>;
  /** With `outlierTest` for rows: the Bonferroni bound on the statistic. */
  outlierBound?: number;
  /** A refit without the flagged units. Above 100,000 rows it is made only for `flip` or `peel`, or if masking is suspected. */
  withoutFlagged?: Estimates;
  /** Under `peel` the summary's fit is the clean one, and `withAll` is the fit to all the data. */
  peel?: { rounds: number; setAside: number; withAll: Estimates };
  /** With `--state`, what the run did with it. */
  state?: StateUse;
  /** In an audit, what it looked at. */
  audit?: AuditSummary;
  /** In an audit, what nothing could test. */
  notJudged?: NotJudged;
  /** The sets that were named. */
  sets?: SetRecord[];
  /** The ten most influential pairs among the top units. */
  pairs?: SetRecord[];
  /** With `--flip`, how few units that conclusion rests on. */
  flip?: Flip;
}

/** One segment's own check, or why it could not be run. */
export type SegmentOutcome =
  { segment: string; summary: Summary } | { segment: string; error: { code: string; message: string } };

/** The outcome of a check by segment. The counts add up those of the segments that ran. */
export interface SegmentedSummary {
  /** The version of the record and summary formats. */
  formatVersion: 1;
  /** The column that holds the segments. */
  by: string;
  /** The number of rows used. */
  rows: number;
  /** The rows left out, by reason, with those that belong to no segment. */
  rowsDropped: Record<string, number>;
  /** The number of clusters used. */
  clusters: number;
  /** The number of units judged. */
  units: number;
  /** The number of units flagged. */
  flagged: number;
  /** The number of segments that could not be checked. */
  failedSegments: number;
  /** Those of the input and of the segments. One that more than three segments share is given once. */
  warnings: string[];
  /** Each segment's own summary or error, in order of their names. */
  segments: SegmentOutcome[];
}

/** The outcome of a run. It has `segments` if the check was by segment. */
export type RunSummary = Summary | SegmentedSummary;
