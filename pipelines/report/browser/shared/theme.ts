import { button, h, type Child } from "./dom.js";

/** The styles' colours, for plots. They follow the theme without a redraw. */
export const COLOURS = {
  flag: "var(--flag)",
  accent: "var(--accent)",
  quiet: "var(--quiet)",
  muted: "var(--muted)",
  text: "var(--text)",
  surface: "var(--surface)",
};

/** The page follows the system's theme until this is pressed. */
function themeButton(): HTMLElement {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const other = (): string => ((dataset.theme ? dataset.theme === "dark" : system.matches) ? "light" : "dark");
  const label = (): void => void (element.textContent = other() === "dark" ? "Dark theme" : "Light theme");
  const element = button("", () => ((dataset.theme = other()), label()));
  system.addEventListener("change", label);
  label();
  return element;
}

/** The bar at the top of every page. */
export const masthead = (...children: Child[]): HTMLElement =>
  h("header", { class: "masthead" }, h("strong", {}, "undue"), h("span", {}, children), themeButton());
