/** Special functions. They run once a row or once a node, and must keep their relative accuracy in the far tail. */

const HALF_LOG_TWO_PI = 0.5 * Math.log(2 * Math.PI);

/** Stirling's series, after stepping up to 12. */
export function logGamma(x: number): number {
  let product = 1;
  for (; x < 12; x++) product *= x;
  const r = 1 / (x * x);
  const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - (r * 691) / 360360))))) / x;
  return (x - 0.5) * Math.log(x) - x + HALF_LOG_TWO_PI + series - Math.log(product);
}

export function digamma(x: number): number {
  let sum = 0;
  for (; x < 12; x++) sum -= 1 / x;
  const r = 1 / (x * x);
  return sum + Math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))));
}

const SMALL_FACTORIALS = Float64Array.from({ length: 256 }, (_, n) => (n < 2 ? 0 : logGamma(n + 1)));
export const logFactorial = (n: number): number =>
  n < 256 && Number.isInteger(n) ? SMALL_FACTORIALS[n] : logGamma(n + 1);

/** P(X ≤ x), or P(X > x) if `upper`, for a gamma variable of scale 1: by its series, or Lentz's continued fraction. */
export function gammaTail(shape: number, x: number, upper: boolean): number {
  if (!(x > 0) || x === Infinity) return upper === !(x > 0) ? 1 : 0;
  const front = Math.exp(shape * Math.log(x) - x - logGamma(shape));
  if (x < shape + 1) {
    let sum = 1 / shape;
    for (let term = sum, n = shape + 1; term > 1e-17 * sum; n++) sum += term *= x / n;
    return upper ? 1 - front * sum : front * sum;
  }
  let b = x + 1 - shape;
  let c = Infinity;
  let d = 1 / b;
  let fraction = d;
  for (let i = 1; Math.abs(c * d - 1) > 1e-15 && i < 1e6; i++) {
    const a = -i * (i - shape);
    b += 2;
    d = 1 / (a * d + b);
    c = b + a / c;
    fraction *= c * d;
  }
  return upper ? front * fraction : 1 - front * fraction;
}

export const chiSquareTail = (x: number, df: number): number => gammaTail(df / 2, x / 2, true);

export function normalCdf(z: number): number {
  const tail = 0.5 * chiSquareTail(z * z, 1);
  return z < 0 ? tail : 1 - tail;
}

export const normalDensity = (z: number): number => Math.exp(-0.5 * z * z - HALF_LOG_TWO_PI);

/** Newton's method on the logarithm of the smaller tail, which is concave. */
export function normalQuantile(probability: number): number {
  if (probability > 0.5) return -normalQuantile(1 - probability);
  let z = -Math.sqrt(-2 * Math.log(probability));
  for (let i = 0, step = 1; i < 50 && Math.abs(step) > 1e-14; i++) {
    const below = normalCdf(z);
    z -= step = (Math.log(below / probability) * below) / normalDensity(z);
  }
  return z;
}

/** Math.asinh is several times slower. */
export function asinh(value: number): number {
  const size = Math.abs(value);
  const result = size > 1e150 ? Math.log(2 * size) : Math.log(size + Math.sqrt(size * size + 1));
  return value < 0 ? -result : result;
}
