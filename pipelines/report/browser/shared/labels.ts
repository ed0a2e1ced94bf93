/** The class of a text mark whose labels must not overlap. Earlier labels have the first choice of place. */
export const SEPARATE = "separate";

/** Where a label may move to, in its own widths and heights: nowhere, under its point, further out, and aside. */
const MOVES = [
  [0, 0],
  [0, 2.2],
  [0, -1],
  [0, 3.2],
  [-1, 1.1],
  [1, 1.1],
];

const overlap = (a: DOMRect, b: DOMRect): boolean =>
  a.left < b.right + 2 && b.left < a.right + 2 && a.top < b.bottom && b.top < a.bottom;

/** Moves each such label of a plot that is on the page to a free place near its point, or removes it if there is none. */
export function separateLabels(plot: Element): void {
  const frame = plot.getBoundingClientRect();
  const taken: DOMRect[] = [];
  const isFree = (box: DOMRect): boolean =>
    box.left >= frame.left &&
    box.right <= frame.right &&
    box.top >= frame.top &&
    !taken.some((other) => overlap(box, other));
  for (const label of plot.querySelectorAll(`.${SEPARATE} text`)) {
    const { x, y, width, height } = label.getBoundingClientRect();
    const place = MOVES.map(([across, down]) => new DOMRect(x + across * width, y + down * height, width, height)).find(
      isFree,
    );
    if (!place) {
      label.remove();
      continue;
    }
    taken.push(place);
    label.setAttribute(
      "transform",
      `${label.getAttribute("transform") ?? ""} translate(${place.x - x},${place.y - y})`,
    );
  }
}
