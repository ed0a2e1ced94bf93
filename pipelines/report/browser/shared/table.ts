import { cellText } from "../../../../connectors/sinks/csv-cell.js";
import { count, printable, rounded } from "../../../../connectors/sinks/terminal/text.js";
import { button, fill, h, type Child } from "./dom.js";

type Value = string | number | null | undefined;

export interface Column<Row> {
  title: string;
  /** What is sorted, searched and exported. */
  value: (row: Row) => Value;
  show?: (row: Row) => Child;
  numeric?: boolean;
  /** Hidden on a narrow screen. */
  minor?: boolean;
}

export interface TableOptions<Row> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  /** Adds a search box, and a button that saves the matching rows under this name. */
  file?: string;
  pageSize?: number;
  /** Makes rows selectable, by a click or by the button in their first cell. */
  onSelect?: (row: Row) => void;
}

const collator = new Intl.Collator("en", { numeric: true });
const shown = (value: Value): string => (typeof value === "number" ? rounded(value) : printable(value ?? "–"));

function compare(a: Value, b: Value, direction: number): number {
  if (a == null || b == null) return Number(a == null) - Number(b == null);
  return direction * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(String(a), String(b)));
}

function save(name: string, lines: Value[][]): void {
  const text = lines.map((cells) => `${cells.map(cellText).join(",")}\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A sortable table in pages. `mark` shows which row is selected. */
export function table<Row>(options: TableOptions<Row>): { element: HTMLElement; mark: (row: Row) => void } {
  const { label, columns, rows, file, pageSize = 10, onSelect } = options;
  const classOf = ({ numeric, minor }: Column<Row>): string => `${numeric ? "number" : ""} ${minor ? "minor" : ""}`;
  const [body, status] = [h("tbody"), h("span", { role: "status" })];
  const search = h("input", { type: "search", placeholder: "Search", "aria-label": `Search ${label}` });
  let [matching, page] = [rows, 0];
  let order: { column: Column<Row>; direction: number } | undefined;
  let selected: Row | undefined;
  let lines = new Map<Row, HTMLElement>();

  function mark(row: Row | undefined): void {
    selected = row;
    for (const [other, line] of lines) line.setAttribute("aria-current", String(other === row));
  }
  function lineOf(row: Row): HTMLElement {
    const cells = columns.map((column, k) => {
      const content = column.show?.(row) ?? shown(column.value(row));
      const opener = k === 0 && onSelect && h("button", { type: "button", class: "link" }, content);
      return h("td", { class: classOf(column) }, opener || content);
    });
    const line = h("tr", onSelect ? { class: "selectable" } : {}, cells);
    if (onSelect) line.addEventListener("click", () => (mark(row), onSelect(row)));
    return line;
  }
  function turnTo(wanted: number): void {
    const last = Math.max(0, Math.ceil(matching.length / pageSize) - 1);
    page = Math.max(0, Math.min(wanted, last));
    const from = page * pageSize;
    lines = new Map(matching.slice(from, from + pageSize).map((row) => [row, lineOf(row)]));
    fill(body, [...lines.values()]);
    mark(selected);
    status.textContent = lines.size
      ? `${count(from + 1)}–${count(from + lines.size)} of ${count(matching.length)}`
      : "Nothing matches.";
    // Not `disabled`, which would take the keyboard's focus away.
    previous.setAttribute("aria-disabled", String(page === 0));
    next.setAttribute("aria-disabled", String(page === last));
  }
  function refresh(): void {
    const query = search.value.trim().toLowerCase();
    const texts = columns.filter(({ numeric }) => !numeric);
    matching = rows.filter(
      (row) =>
        !query ||
        texts.some(({ value }) =>
          String(value(row) ?? "")
            .toLowerCase()
            .includes(query),
        ),
    );
    const by = order;
    if (by) matching.sort((a, b) => compare(by.column.value(a), by.column.value(b), by.direction));
    turnTo(0);
  }
  function sortBy(column: Column<Row>): void {
    order = { column, direction: order?.column === column ? -order.direction : column.numeric ? -1 : 1 };
    for (const head of heads) head.removeAttribute("aria-sort");
    heads[columns.indexOf(column)].setAttribute("aria-sort", order.direction > 0 ? "ascending" : "descending");
    refresh();
  }

  const heads = columns.map((column) =>
    h(
      "th",
      { scope: "col", class: classOf(column) },
      button(column.title, () => sortBy(column)),
    ),
  );
  const [previous, next] = [button("Previous", () => turnTo(page - 1)), button("Next", () => turnTo(page + 1))];
  const exported = (): Value[][] => [
    columns.map(({ title }) => title),
    ...matching.map((row) => columns.map(({ value }) => value(row))),
  ];
  search.addEventListener("input", refresh);
  refresh();
  const isPaged = rows.length > pageSize;
  const element = h(
    "div",
    { class: "table" },
    file &&
      h(
        "div",
        { class: "tools" },
        search,
        button("Export CSV", () => save(file, exported())),
      ),
    h("div", { class: "scroll" }, h("table", { "aria-label": label }, h("thead", {}, h("tr", {}, heads)), body)),
    (isPaged || file) && h("div", { class: "tools pager" }, status, isPaged && [previous, next]),
  );
  return { element, mark };
}
