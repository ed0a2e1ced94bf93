import { generator } from "../../bench/simulate.js";

/** An unbalanced panel of stores, each with two shelves, and weeks that cross them. */
export function crossedPanel({ stores = 24, weeks = 7, rows = 220, seed = 3 } = {}) {
  const { uniform, normal, poisson } = generator(seed);
  const [ofStore, ofShelf, ofWeek, slopes] = [stores, 2 * stores, weeks, weeks].map((length) =>
    Array.from({ length }, () => 0.6 * normal()),
  );
  return Array.from({ length: rows }, (_, i) => {
    const [store, shelf, week] = [i % stores, Math.floor(2 * uniform()), Math.floor(weeks * uniform())];
    const [x, u, w] = [normal() + ofWeek[week], normal(), 0.5 + uniform()];
    const eta = 0.4 * x - 0.3 * u + ofStore[store] + ofShelf[2 * store + shelf] + ofWeek[week];
    const y = eta + slopes[week] * u + normal();
    return { store, shelf, week, x, u, w, y, count: poisson(Math.exp(1.5 + eta)), sick: Number(y > 0) };
  });
}
