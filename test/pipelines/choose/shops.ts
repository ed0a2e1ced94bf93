import { withChosenModel } from "../../../pipelines/choose/index.js";
import { random } from "../../support/index.js";

export type Row = Record<string, any>;

/** Log-normal monthly sales, with a level for each shop, a trend and an effect of price. */
export function shops(count = 60, months = 12, seed = 1): Row[] {
  const { normal } = random(seed);
  return Array.from({ length: count }, (_, k) => {
    const level = 7 + 0.6 * normal();
    return Array.from({ length: months }, (_, t) => {
      const price = 10 + normal();
      const sales = Math.exp(level + 0.02 * t - 0.15 * (price - 10) + 0.15 * normal());
      return { shop: 100 + k, month: t + 1, price, sales };
    });
  }).flat();
}

export const chosen = (input: any, options: object = {}) =>
  withChosenModel(input, { response: "sales", ...options }, (_, choice) => Promise.resolve(choice));

export const SHOPS_MODEL = {
  formula: "log(sales) ~ month + price + (1 | shop)",
  cluster: "shop",
  time: "month",
  family: "gaussian",
};

export const csvOf = (rows: Row[]) =>
  [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.join(",")}\n`).join("");
