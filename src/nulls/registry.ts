import type { Fit } from "../models/model.js";
import { frailtyNull, quasiNull } from "./frailty.js";
import { marginalNull } from "./marginal.js";
import { mixedNull } from "./mixed.js";
import type { NullMethod } from "./null-law.js";
import { sparseNull } from "./sparse.js";
import { linearisedNull, linearNull, multivariateNull } from "./studentised.js";
import { unclippedNull } from "./unclipped.js";

/** A fit is judged by the first method that suits it, so a special case goes before a general one. */
const NULLS: NullMethod<unknown>[] = [
  linearNull,
  multivariateNull,
  unclippedNull,
  linearisedNull,
  quasiNull,
  marginalNull,
  frailtyNull,
  mixedNull,
  sparseNull,
];

export function nullMethodOf(fit: Fit): NullMethod<unknown> {
  const method = NULLS.find((other) => other.suits(fit));
  if (!method) throw new TypeError(`no null law suits the model ${fit.model}`);
  return method;
}
