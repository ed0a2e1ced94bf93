export type Child = Node | string | false | null | undefined | Child[];

function nodesOf(child: Child): (Node | string)[] {
  return Array.isArray(child) ? child.flatMap(nodesOf) : child ? [child] : [];
}

/** Replaces an element's contents. Strings become text nodes, so users' text is never read as markup. */
export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...nodesOf(children));
}

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  fill(element, children);
  return element;
}

export function button(label: Child, press: () => void, attributes: Record<string, string> = {}): HTMLButtonElement {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", press);
  return element;
}

export const section = (title: string, ...children: Child[]): HTMLElement =>
  h("section", { "aria-label": title }, h("h2", {}, title), children);

/** A part that is folded away under its title. Its content is made when it is first opened. */
export function fold(title: Child, content: () => Child): HTMLDetailsElement {
  const body = h("div", { class: "stack" });
  const element = h("details", {}, h("summary", {}, title), body);
  element.addEventListener("toggle", () => fill(body, content()), { once: true });
  return element;
}

export const note = (...children: Child[]): HTMLElement => h("p", { class: "note" }, children);

/** The data that the HTML shell put in the page. */
export const pageData = <Data>(): Data => JSON.parse(document.getElementById("data")?.textContent ?? "null") as Data;
