import { room } from "./buffers.js";

/** The contour is a hyperbola through the saddlepoint, z(u) = σ(BEND (cosh u - 1) + i sinh u), sampled every STEP. */
const BEND = 0.4;
const STEP = 0.17;
const NODES = 400;
const SINH = Float64Array.from({ length: NODES }, (_, i) => Math.sinh(i * STEP));
const COSH = Float64Array.from({ length: NODES }, (_, i) => Math.cosh(i * STEP));

let shifted: Float64Array = new Float64Array(16);
let rates: Float64Array = new Float64Array(16);

/**
 * P(Σ wⱼχ²ⱼ ≥ t·s²), where each χ²ⱼ has `each` degrees of freedom and s² is a variance estimate on `df` degrees of
 * freedom that include theirs: s² = (Σχ²ⱼ + χ²_rest) / df. With infinite `df`, s² is 1. Weights are not negative.
 *
 * The moment generating function is inverted along a contour through the saddlepoint, so the error is relative
 * (about 1e-6) however far out the tail is.
 */
export function quadraticFormTail(weights: Float64Array, count: number, t: number, df = Infinity, each = 1): number {
  if (!(t > 0)) return 1;
  let largest = 0;
  for (let j = 0; j < count; j++) largest = Math.max(largest, weights[j]);
  const share = t / largest / df;
  // A statistic that cannot vary, as when one degree of freedom is left, is no surprise.
  if (df <= each) return 1;
  if (!(share < 1)) return 0;
  shifted = room(shifted, count);
  let used = 0;
  for (let j = 0; j < count; j++)
    if (weights[j] > 1e-12 * largest) shifted[used++] = (weights[j] / largest - share) / (1 - share);
  if (df === Infinity) return invert(used, each, 0, 0, t / largest);
  return invert(used, each, share / (1 - share), Math.max(0, df - used * each), 0);
}

/** The same when s² is independent of the χ² terms. */
export function independentFormTail(weights: Float64Array, count: number, t: number, df: number, each = 1): number {
  if (!(t > 0)) return 1;
  const largest = Math.max(...weights.subarray(0, count));
  shifted = room(shifted, count);
  for (let j = 0; j < count; j++) shifted[j] = weights[j] / largest;
  return invert(count, each, t / largest / df, df, 0);
}

/** P(Σ shiftedⱼχ²_each - c·χ²_rest ≥ t), where the largest weight is 1. */
function invert(count: number, each: number, c: number, rest: number, t: number): number {
  rates = room(rates, count);
  let low = 0;
  let high = 0.5;
  let s = 0.5 - 0.5 / (2 + t + c * rest);
  let curvature = 1;
  let restRate = 0;
  // The saddlepoint minimises K(s) - log s. The integral does not depend on s, so it need not be found exactly.
  for (let iteration = 0; iteration < 200; iteration++) {
    restRate = (2 * c) / (1 + 2 * c * s);
    let slope = -0.5 * rest * restRate - t - 1 / s;
    curvature = 0.5 * rest * restRate * restRate + 1 / (s * s);
    for (let j = 0; j < count; j++) {
      const rate = (rates[j] = (2 * shifted[j]) / (1 - 2 * shifted[j] * s));
      slope += 0.5 * each * rate;
      curvature += 0.5 * each * rate * rate;
    }
    if (slope * slope < 1e-3 * curvature || iteration === 199) break;
    if (slope > 0) high = s;
    else low = s;
    const next = s - slope / curvature;
    s = next > low && next < high ? next : (low + high) / 2;
  }
  let logPeak = -0.5 * rest * Math.log1p(2 * c * s) - s * t - Math.log(s);
  for (let j = 0; j < count; j++) logPeak -= 0.5 * each * Math.log1p(-2 * shifted[j] * s);
  if (logPeak < -760) return 0;

  const sigma = 1 / Math.sqrt(curvature);
  let sum = 0.5;
  for (let node = 1; node < NODES; node++) {
    const x = sigma * BEND * (COSH[node] - 1);
    const y = sigma * SINH[node];
    // Π(1 - rateⱼ z), counting its turns about zero so that its square root stays on one branch.
    let re = 1;
    let im = 0;
    let turns = 0;
    for (let j = 0; j < count; j++) {
      const a = 1 - rates[j] * x;
      const b = -rates[j] * y;
      const nextRe = re * a - im * b;
      const nextIm = re * b + im * a;
      if ((re < 0 || nextRe < 0) && im < 0 !== nextIm < 0 && im < 0 === b < 0) turns += b < 0 ? -1 : 1;
      re = nextRe;
      im = nextIm;
    }
    let logSize = -0.25 * each * Math.log(re * re + im * im) - t * x;
    let phase = -0.5 * each * (Math.atan2(im, re) + 2 * Math.PI * turns) - t * y;
    if (rest > 0) {
      logSize -= 0.25 * rest * Math.log1p(restRate * (2 * x + restRate * (x * x + y * y)));
      phase -= 0.5 * rest * Math.atan2(restRate * y, 1 + restRate * x);
    }
    // z'(u) / (iσ) over (1 + z/s)
    const poleRe = 1 + x / s;
    const poleIm = y / s;
    const size = Math.exp(logSize) / (poleRe * poleRe + poleIm * poleIm);
    if (!(size > 0)) break;
    const pathRe = COSH[node] * poleRe - BEND * SINH[node] * poleIm;
    const pathIm = -COSH[node] * poleIm - BEND * SINH[node] * poleRe;
    sum += size * (Math.cos(phase) * pathRe - Math.sin(phase) * pathIm);
    if (size * (Math.abs(pathRe) + Math.abs(pathIm)) < 1e-9) break;
  }
  return Math.min(1, Math.max(0, (Math.exp(logPeak) * sigma * STEP * sum) / Math.PI));
}
