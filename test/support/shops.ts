import { random } from "./index.js";

export const MODEL = { formula: "y ~ x + (1 | shop)", time: "day" };

/** Sales of 40 shops on 12 days, in random order. `spoilt` has the `line` of three rows that are grossly wrong. */
export function shops(seed: number, count = 40) {
  const { normal, shuffled } = random(seed);
  const sound = Array.from({ length: count }, (_, shop) => {
    const level = normal();
    return Array.from({ length: 12 }, (_, day) => {
      // Adding zero turns -0, which files spell as 0, into 0.
      const x = Number(normal().toFixed(3)) + 0;
      return { shop: String(shop).padStart(3, "0"), day, x, y: Number((20 + level + x + normal()).toFixed(3)) };
    });
  });
  const wrong = [sound[7][3], sound[19][8], sound[31][5]];
  wrong.forEach((row, k) => (row.y += 200 + 70 * k));
  const order = shuffled(sound.flat());
  return {
    rows: order.map((row, i) => ({ line: i + 1, ...row })),
    spoilt: wrong.map((row) => order.indexOf(row) + 1).sort((a, b) => a - b),
  };
}

export const csvOf = (rows: object[]) =>
  `${[Object.keys(rows[0]), ...rows.map((row) => Object.values(row))].join("\n")}\n`;
