// Compares two JSON Schemas by their structure, as compatibility.ts does declarations.

/** `in` is a value that the user makes, and `out` one that the user is given. */
export type Flow = "in" | "out";

const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems"];
/** Whether one of these accepts more than another cannot be told, so each may only stay or go. */
const OPAQUE = ["pattern", "propertyNames", "not"];

/** The cases that a schema allows, each with at most one type and one constant, and no reference. */
function casesOf(schema: any, root: any): any[] {
  const { $ref, anyOf, oneOf, allOf, enum: values, ...own } = schema;
  const each = (parts: any[]) => parts.flatMap((part) => casesOf({ ...own, ...part }, root));
  if ($ref) return each([root.definitions[decodeURIComponent($ref.split("/").at(-1))]]);
  if (anyOf ?? oneOf) return each(anyOf ?? oneOf);
  if (allOf) return each([Object.assign({}, ...allOf)]);
  if (values) return each(values.map((value: unknown) => ({ const: value })));
  return Array.isArray(own.type) ? each(own.type.map((type: string) => ({ type }))) : [own];
}

const nameOf = (one: any) => ("const" in one ? JSON.stringify(one.const) : (one.type ?? "anything"));

/** What would break for a user who moved from one schema to the other. */
export function schemaBreakages(released: any, current: any, flow: Flow): string[] {
  function compare(old: any, now: any, path: string): string[] {
    const [before, after] = [casesOf(old, released), casesOf(now, current)];
    const lost = before.flatMap((was) => {
      const attempts = after.filter((is) => covers(is, was)).map((is) => compareCases(was, is, path));
      // A result that is now always there breaks nobody.
      const gone = flow === "out" && was.type === "null" ? [] : [`${path} has lost ${nameOf(was)}`];
      return attempts.sort((a, b) => a.length - b.length)[0] ?? gone;
    });
    const isKnown = (is: any) => before.some((was) => was.type === undefined || was.type === is.type);
    const added = flow === "out" ? after.filter((is) => !isKnown(is)) : [];
    return [...lost, ...added.map((is) => `${path} may now be ${nameOf(is)}`)];
  }

  const covers = (is: any, was: any) =>
    (is.type === undefined || is.type === was.type || (is.type === "number" && was.type === "integer")) &&
    (!("const" in is) || is.const === was.const) &&
    !("const" in was && "pattern" in is && !new RegExp(is.pattern).test(was.const));

  function compareCases(was: any, is: any, path: string): string[] {
    const problems = Object.entries(was.properties ?? {}).flatMap(([name, field]) =>
      is.properties?.[name] ? compare(field, is.properties[name], `${path}.${name}`) : [`${path}.${name} is gone`],
    );
    for (const key of ["items", "additionalProperties"])
      if (typeof was[key] === "object" || typeof is[key] === "object")
        if (was[key] !== false) problems.push(...compare(was[key] ?? {}, is[key] ?? {}, `${path}[]`));
    if (is.additionalProperties === false && was.additionalProperties !== false) problems.push(`${path} is now closed`);

    const [wasRequired, isRequired]: string[][] = [was.required ?? [], is.required ?? []];
    if (flow === "out") {
      const optional = wasRequired.filter((name) => !isRequired.includes(name));
      return [...problems, ...optional.map((name) => `${path}.${name} is now optional`)];
    }
    const required = isRequired.filter((name) => !wasRequired.includes(name));
    const stricter = [
      ...LOWER_BOUNDS.filter((key) => key in is && !(is[key] <= was[key])),
      ...UPPER_BOUNDS.filter((key) => key in is && !(is[key] >= was[key])),
      ...OPAQUE.filter((key) => key in is && JSON.stringify(is[key]) !== JSON.stringify(was[key])),
    ];
    return [
      ...problems,
      ...required.map((name) => `${path}.${name} is now required`),
      ...stricter.map((key) => `${path} has a stricter ${key}`),
    ];
  }

  return compare(released, current, "");
}
