import { addScaled } from "../../numerics/dense.js";

const BINS_AN_OCTAVE = 32;
const OCTAVES = 48;

/** A mergeable account of absolute values near `guess`: a histogram in their logarithm, and those nearest to it in full. */
export interface Magnitudes {
  guess: number;
  /** How far from the guess, as a share of it, values are kept. */
  window: number;
  bins: Float64Array;
  zeros: number;
  below: number;
  near: number[];
}

export const noMagnitudes = (guess: number, window = 0): Magnitudes => ({
  guess,
  window,
  bins: new Float64Array(BINS_AN_OCTAVE * OCTAVES),
  zeros: 0,
  below: 0,
  near: [],
});

export function addMagnitude(magnitudes: Magnitudes, value: number): void {
  const ratio = value / magnitudes.guess;
  magnitudes.bins[
    Math.max(0, Math.min(BINS_AN_OCTAVE * OCTAVES - 1, Math.floor((Math.log2(ratio) + OCTAVES / 2) * BINS_AN_OCTAVE)))
  ]++;
  if (value === 0) magnitudes.zeros++;
  if (ratio < 1 - magnitudes.window) magnitudes.below++;
  else if (ratio <= 1 + magnitudes.window) magnitudes.near.push(value);
}

export function mergeMagnitudes(a: Magnitudes, b: Magnitudes): Magnitudes {
  return {
    ...a,
    bins: addScaled(a.bins, b.bins),
    zeros: a.zeros + b.zeros,
    below: a.below + b.below,
    near: a.near.concat(b.near),
  };
}

/** The value that has `rank` others below it, to 2%. */
export function magnitudeAt({ guess, bins }: Magnitudes, rank: number): number {
  let [bin, seen] = [0, 0];
  while (bin + 1 < bins.length && seen + bins[bin] <= rank) seen += bins[bin++];
  return guess * 2 ** ((bin + (rank - seen + 0.5) / (bins[bin] || 1)) / BINS_AN_OCTAVE - OCTAVES / 2);
}

/** Exact if it lies in the window about the guess. */
export function medianMagnitude(magnitudes: Magnitudes): { median: number; isExact: boolean } {
  const count = magnitudes.bins.reduce((a, b) => a + b);
  const near = Float64Array.from(magnitudes.near).sort();
  const median =
    (near[Math.floor((count - 1) / 2) - magnitudes.below] + near[Math.floor(count / 2) - magnitudes.below]) / 2;
  return Number.isNaN(median)
    ? { median: magnitudeAt(magnitudes, (count - 1) / 2), isExact: false }
    : { median, isExact: true };
}
