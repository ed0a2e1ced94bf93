import { normalize } from "node:path";
import { quoted } from "../../src/errors.js";

const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}|\$\{/g;
const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");

/** Fills `${NAME}` into parsed values, so that no variable can change a file's structure, and hides it in messages. */
export class Environment {
  /** Each way that a value may be spelt in a message, with its variable. */
  private readonly spellings = new Map<string, string>();

  constructor(private readonly variables: Record<string, string | undefined>) {}

  filled(value: unknown, report: (problem: string) => void): unknown {
    if (Array.isArray(value)) return value.map((item) => this.filled(item, report));
    if (typeof value === "object" && value !== null)
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.filled(item, report)]));
    if (typeof value !== "string") return value;
    return value.replace(REFERENCE, (whole, name?: string, fallback?: string) => {
      if (whole === "$${") return "${";
      const found = name !== undefined && Object.hasOwn(this.variables, name) ? this.variables[name] : undefined;
      if (name === undefined) report("has a ${ that is not ${NAME} or ${NAME:-default}. Write $${ for a plain ${.");
      else if (found) this.remember(name, found);
      else if (fallback === undefined)
        report(`needs the variable ${name}, which is unset or empty. Set it, or write \${${name}:-default}.`);
      return found || (fallback ?? "");
    });
  }

  /** The text with `${NAME}` back in the place of each value. */
  readonly hidden = (text: string): string => {
    if (this.spellings.size === 0) return text;
    // A short value counts only as a whole word, or "1" would be cut out of every number.
    const patterns = [...this.spellings.keys()]
      .sort((a, b) => b.length - a.length)
      .map((value) => (value.length < 4 ? `(?<!\\w|\\d[.,])${escaped(value)}(?!\\w|[.,]\\d)` : escaped(value)));
    return text.replace(new RegExp(`\\$\\{\\w+\\}|${patterns.join("|")}`, "g"), (found) =>
      this.spellings.has(found) ? `\${${this.spellings.get(found)}}` : found,
    );
  };

  private remember(name: string, value: string): void {
    const asPath = normalize(value).replace(/^(\.\.\/)+|\/$/g, "");
    for (const spelling of [value, quoted(value).slice(1, -1), encodeURIComponent(value), asPath])
      if (/[^./]/.test(spelling)) this.spellings.set(spelling, name);
  }
}
