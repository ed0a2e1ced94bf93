import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { byName } from "../models/fit-model.js";
import type { Responses } from "../models/model.js";
import { dot, product, sandwich, toRows, transposed } from "../numerics/dense.js";
import type { InfluenceRecord, Summary } from "../results.js";
import type { Deletion } from "./deletion.js";
import type { Metric } from "./metric.js";
import type { DeletionSetup } from "./setup.js";

/** The change in each of the metric's quantities, response by response. */
export function changesOf({ metric, fit }: DeletionSetup, { shift, p, responses: r }: Deletion): number[] {
  const k = metric.toReported.length / p;
  const changes: number[] = [];
  for (let at = 0; at < r * k; at++)
    changes.push(dot(metric.toReported, (at % k) * p, shift, Math.floor(at / k) * p, p));
  return fit.responses ? [...product(transposed(fit.responses.root, r, r), Float64Array.from(changes), r)] : changes;
}

/** The shift of each response on the chosen quantities, in whitened coordinates. */
function projected({ shift, projector, p, k }: Deletion): Float64Array {
  return projector ? product(shift, transposed(projector, k, p), p) : shift;
}

type ResponseFields = Pick<InfluenceRecord, "cookMatrix" | "cookByResponse" | "drivingResponse">;

function responseFields({ names, toSymmetric }: Responses, deletion: Deletion): ResponseFields {
  if (!deletion.isDefined) return { cookMatrix: null, cookByResponse: null, drivingResponse: null };
  const { k, responses: r } = deletion;
  const shift = projected(deletion);
  const local = product(shift, transposed(shift, r, k), k).map((value) => value / k);
  const parts = names.map((_, j) => local[j * r + j]);
  return {
    cookMatrix: toRows(sandwich(transposed(toSymmetric, r, r), local, r), r),
    cookByResponse: byName(names, parts),
    drivingResponse: names[parts.indexOf(Math.max(...parts))],
  };
}

/** The fields that say how the estimates move, for a unit or a set. */
export function shiftFields(
  setup: DeletionSetup,
  deletion: Deletion,
): Pick<InfluenceRecord, "dfbeta" | "dfbetas"> & ResponseFields {
  const { names, standardErrors } = setup.metric;
  const changes = deletion.isDefined ? changesOf(setup, deletion) : null;
  return {
    dfbeta: changes && byName(names, changes),
    dfbetas:
      changes &&
      byName(
        names,
        changes.map((change, i) => change / standardErrors[i]),
      ),
    ...(setup.fit.responses && responseFields(setup.fit.responses, deletion)),
  };
}

/** The eigenvectors of the information, largest eigenvalue first: for the summary, and as rows in whitened coordinates. */
export function eigenDirections({ toReported, terms }: Metric): {
  described: NonNullable<Summary["directions"]>;
  rows: Float64Array;
} {
  const root = new Matrix(toRows(toReported, toReported.length / terms.length)).transpose();
  const {
    diagonal,
    leftSingularVectors: whitened,
    rightSingularVectors: reported,
  } = new SingularValueDecomposition(root);
  const order = terms.map((_, j) => terms.length - 1 - j);
  return {
    described: order.map((j) => ({ eigenvalue: diagonal[j] ** -2, vector: byName(terms, reported.getColumn(j)) })),
    rows: Float64Array.from(order.flatMap((j) => whitened.getColumn(j))),
  };
}

/** The parts of Cook's distance along each eigenvector: lᵢ(gᵢᵀΔβ)² / k, for eigenvalue lᵢ and eigenvector gᵢ. */
export function cookComponents(directions: Float64Array, { shift, p, k, responses }: Deletion): number[] {
  return Array.from({ length: k }, (_, j) => {
    let sum = 0;
    for (let response = 0; response < responses; response++) sum += dot(directions, j * p, shift, response * p, p) ** 2;
    return sum / k;
  });
}

/** The coefficients that depend on a direction that only the deleted unit supports. */
export function lostCoefficients(setup: DeletionSetup, deletion: Deletion): string[] {
  const { p, order, nu, directions } = deletion;
  const { names, toCoefficients: rows } = setup;
  return names.filter((_, i) =>
    nu.some(
      (value, j) =>
        j < order &&
        value === Infinity &&
        dot(rows, i * p, directions, j * p, p) ** 2 > 1e-10 * dot(rows, i * p, rows, i * p, p),
    ),
  );
}

/** A measure as records give it. */
export const orNull = (value: number): number | null => (Number.isFinite(value) ? value : null);
