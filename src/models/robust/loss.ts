export type LossName = "huber" | "lad";

export const HUBER = 1.345;
/** The median of |z| for a standard normal z. */
export const NORMAL_MEDIAN = 0.6745;

/**
 * A loss with its `corner`: where Huber's turns from a square to a line, or how much the point of |r| is rounded.
 * The rounding is that of an interior-point method's barrier, which Newton's method can follow down to zero.
 */
export interface Loss {
  name: LossName;
  corner: number;
}

export function rho({ name, corner }: Loss, residual: number): number {
  const size = Math.abs(residual);
  return name === "lad" ? size : size <= corner ? (size * size) / 2 : corner * (size - corner / 2);
}

export function psi({ name, corner }: Loss, residual: number): number {
  return name === "huber"
    ? Math.max(-corner, Math.min(corner, residual))
    : residual / (Math.sqrt(residual * residual + corner * corner) + corner);
}

/** The weight of a row in a step: ψ(r)/r for Huber's loss, and ψ′(r) for the rounded |r|. */
export function stepWeight({ name, corner }: Loss, residual: number): number {
  if (name === "huber") return Math.min(1, corner / Math.abs(residual));
  const length = Math.sqrt(residual * residual + corner * corner);
  return corner / (length * (length + corner));
}
