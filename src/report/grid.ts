import { SCALES, short, type Binned, type Point } from "./evidence.js";

const SIDE = 64;
const FINEST = 2 ** -40;

/** Cell i covers `i * step` up to `(i + 1) * step`. The cells from `low` to `high` are at most SIDE. */
interface Axis {
  name: string;
  step: number;
  low: number;
  high: number;
}

/**
 * A two-way histogram whose range need not be known. Steps are powers of two that double as the range grows, so the
 * result depends neither on the order of the points nor on how they were split. Cell i is kept at i modulo SIDE.
 */
export interface Grid {
  x: Axis;
  y: Axis;
  counts: Uint32Array;
}

function scaled(name: string, value = NaN): number {
  const scale = SCALES[name];
  return scale
    ? Math.sign(value) * (scale === "sqrt" ? Math.sqrt(Math.abs(value)) : Math.log1p(Math.abs(value)))
    : value;
}

function unscaled(name: string, value: number): number {
  const scale = SCALES[name];
  return short(scale ? Math.sign(value) * (scale === "sqrt" ? value ** 2 : Math.expm1(Math.abs(value))) : value);
}

const slot = ({ step }: Axis, value: number): number => Math.floor(value / step) & (SIDE - 1);
const place = (grid: Grid, x: number, y: number): number => slot(grid.x, x) * SIDE + slot(grid.y, y);

export function emptyGrid(x: string, y: string): Grid {
  const axis = (name: string): Axis => ({ name, step: FINEST, low: Infinity, high: -Infinity });
  return { x: axis(x), y: axis(y), counts: new Uint32Array(SIDE * SIDE) };
}

/** The lower corner and count of each cell that is not empty. */
function cellsOf(grid: Grid): [x: number, y: number, count: number][] {
  const edges = ({ step, low, high }: Axis): number[] =>
    Array.from(
      { length: Math.floor(high / step) - Math.floor(low / step) + 1 },
      (_, i) => (Math.floor(low / step) + i) * step,
    );
  const ys = edges(grid.y);
  return edges(grid.x)
    .flatMap((x) => ys.map((y): [number, number, number] => [x, y, grid.counts[place(grid, x, y)]]))
    .filter(([, , count]) => count > 0);
}

function widened(axis: Axis, value: number): Axis {
  const [low, high] = [Math.min(axis.low, value), Math.max(axis.high, value)];
  let { step } = axis;
  // The second test keeps the cells' numbers exact.
  while (Math.floor(high / step) - Math.floor(low / step) >= SIDE || Math.max(-low, high) * FINEST > step) step *= 2;
  return { name: axis.name, step, low, high };
}

function cover(grid: Grid, x: number, y: number): void {
  if (x >= grid.x.low && x <= grid.x.high && y >= grid.y.low && y <= grid.y.high) return;
  const axes = { x: widened(grid.x, x), y: widened(grid.y, y) };
  const isCoarser = axes.x.step > grid.x.step || axes.y.step > grid.y.step;
  const cells = isCoarser ? cellsOf(grid) : [];
  Object.assign(grid, axes);
  if (isCoarser) grid.counts.fill(0);
  for (const cell of cells) grid.counts[place(grid, cell[0], cell[1])] += cell[2];
}

/** Counts a point that has both measures. A `count` of -1 takes it out again. */
export function addPoint(grid: Grid, point: Point, count = 1): void {
  const x = scaled(grid.x.name, point[grid.x.name]);
  const y = scaled(grid.y.name, point[grid.y.name]);
  if (Number.isNaN(x + y)) return;
  cover(grid, x, y);
  grid.counts[place(grid, x, y)] += count;
}

export function mergeGrids(a: Grid, b: Grid): Grid {
  if (b.x.low === Infinity) return a;
  cover(a, b.x.low, b.y.low);
  cover(a, b.x.high, b.y.high);
  for (const [x, y, count] of cellsOf(b)) a.counts[place(a, x, y)] += count;
  return a;
}

export function binned(grid: Grid): Binned {
  const span = ({ name, step }: Axis, from: number): [number, number] => [
    unscaled(name, from),
    unscaled(name, from + step),
  ];
  return {
    x: grid.x.name,
    y: grid.y.name,
    cells: cellsOf(grid).map(([x, y, count]) => [...span(grid.x, x), ...span(grid.y, y), count]),
  };
}
