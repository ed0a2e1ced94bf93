import { dot } from "./dense.js";

/**
 * One step of modified Gram-Schmidt on `count` columns of `m` values each, stored end to end. Column j, whose squared
 * length is `squares`, becomes the next column of Q and is taken out of the later ones. Row j of R goes to `row`.
 */
export function eliminateColumn(
  columns: Float64Array,
  m: number,
  count: number,
  j: number,
  squares: number,
  row: Float64Array,
  at: number,
): void {
  const length = Math.sqrt(squares);
  for (let i = 0; i < m; i++) columns[j * m + i] /= length;
  for (let k = 0; k < count; k++) {
    const along = (row[at + k] = k < j ? 0 : k === j ? length : dot(columns, j * m, columns, k * m, m));
    if (k > j) for (let i = 0; i < m; i++) columns[k * m + i] -= along * columns[j * m + i];
  }
}

/** Writes the count×count triangle R of those columns' QR decomposition, by row. The columns are destroyed. */
export function triangulate(columns: Float64Array, m: number, count: number, triangle: Float64Array): void {
  triangle.fill(0);
  for (let j = 0; j < count; j++) {
    const squares = dot(columns, j * m, columns, j * m, m);
    if (squares > 1e-300) eliminateColumn(columns, m, count, j, squares, triangle, j * count);
  }
}
