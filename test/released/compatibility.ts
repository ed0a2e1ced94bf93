// Compares two sets of declarations by their structure. Plain assignability would not do: it lets an optional field
// vanish, and refuses a new member of a result's string union.
import ts from "typescript";

/** `in` is a value that the user makes, and `out` one that the user is given. */
type Flow = "in" | "out";
const reversed = (flow: Flow): Flow => (flow === "in" ? "out" : "in");

/** The exported types that users make values of. The others they only read. */
const MADE_BY_USERS = /Options$|^(CheckInput|Rows|Pullable|Measure|Sink|SinkWriter|Source|ErrorPlace)$/;
/** Not exported or documented: a user only passes it from `localRuntime` to `groupClusters`. */
const OPAQUE = "Runtime";

const has = ({ flags }: { flags: number }, wanted: number) => (flags & wanted) !== 0;
const membersOf = (type: ts.Type) => (type.isUnion() ? type.types : [type]);
const isOptional = (symbol: ts.Symbol) => has(symbol, ts.SymbolFlags.Optional);
const isStructured = (type: ts.Type) => has(type, ts.TypeFlags.Object | ts.TypeFlags.Intersection);

/** Class instances, results and a sink's context may gain fields, though a user can hand them back to the package. */
const isMadeByPackage = (released: ts.Type) =>
  released.isClass() ||
  released.symbol?.name === "SinkContext" ||
  released.symbol?.declarations?.[0].getSourceFile().fileName.endsWith("/results.d.ts");

class Comparison {
  private readonly checker: ts.TypeChecker;
  /** The pairs being compared. One that is met again within itself is taken to agree. */
  private readonly open: [ts.Type, ts.Type, Flow][] = [];

  constructor(private readonly program: ts.Program) {
    this.checker = program.getTypeChecker();
  }

  modules(released: string, current: string): string[] {
    const { checker } = this;
    const [before, after] = [this.exportsOf(released), this.exportsOf(current)];
    return [...before].flatMap(([name, old]) => {
      const now = after.get(name);
      if (!now) return [`${name} is no longer exported`];
      const problems = [];
      if (old.isValue && !now.isValue) problems.push(`${name} is no longer a value`);
      else if (old.isValue)
        problems.push(
          ...this.types(checker.getTypeOfSymbol(old.symbol), checker.getTypeOfSymbol(now.symbol), "out", name),
        );
      if (has(old.symbol, ts.SymbolFlags.Type)) {
        const [was, is] = [old, now].map(({ symbol }) => checker.getDeclaredTypeOfSymbol(symbol));
        problems.push(...this.types(was, is, MADE_BY_USERS.test(name) ? "in" : "out", name));
      }
      return problems;
    });
  }

  private exportsOf(file: string) {
    const { checker } = this;
    const source = this.program.getSourceFile(file);
    if (!source) throw new Error(`${file} is missing. Build first.`);
    const module = checker.getSymbolAtLocation(source)!;
    return new Map(
      checker.getExportsOfModule(module).map((exported) => {
        const symbol = has(exported, ts.SymbolFlags.Alias) ? checker.getAliasedSymbol(exported) : exported;
        const isTypeOnly = exported.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration);
        return [exported.name, { symbol, isValue: has(symbol, ts.SymbolFlags.Value) && !isTypeOnly }];
      }),
    );
  }

  private types(old: ts.Type, now: ts.Type, flow: Flow, path: string): string[] {
    if (old === now || (old.symbol?.name === OPAQUE && isStructured(now))) return [];
    if (this.open.some(([a, b, c]) => a === old && b === now && c === flow)) return [];
    this.open.push([old, now, flow]);
    const problems =
      old.isUnion() || now.isUnion() ? this.unions(old, now, flow, path) : this.singles(old, now, flow, path);
    this.open.pop();
    return problems;
  }

  private unions(old: ts.Type, now: ts.Type, flow: Flow, path: string): string[] {
    const [before, after] = [membersOf(old), membersOf(now)];
    const matched = new Set<ts.Type>();
    const problems = before.flatMap((was) => {
      if (after.includes(was)) return (matched.add(was), []);
      const attempts = after.map((is) => ({ is, found: this.types(was, is, flow, path) }));
      for (const { is, found } of attempts) if (found.length === 0) matched.add(is);
      if (attempts.some(({ found }) => found.length === 0)) return [];
      // A result that is now always there breaks nobody.
      if (flow === "out" && has(was, ts.TypeFlags.Undefined | ts.TypeFlags.Null)) return [];
      const [nearest] = attempts
        .filter(({ is }) => isStructured(was) && isStructured(is))
        .sort((a, b) => a.found.length - b.found.length);
      return nearest ? (matched.add(nearest.is), nearest.found) : [`${path} has lost ${this.text(was)}`];
    });
    if (flow === "in") return problems;
    const added = after.filter((is) => !matched.has(is) && !this.isNewName(is, before));
    return [...problems, ...added.map((is) => `${path} may now be ${this.text(is)}`)];
  }

  /** A new member of a union of strings, or of objects told apart by a string, such as a rule with its settings. */
  private isNewName(type: ts.Type, before: readonly ts.Type[]): boolean {
    if (type.isStringLiteral()) return before.some((was) => was.isStringLiteral());
    const namesIn = (owner: ts.Type, key: string) => {
      const property = owner.getProperty(key);
      const members = property ? membersOf(this.checker.getTypeOfSymbol(property)) : [];
      return members.every((member) => member.isStringLiteral()) ? members : [];
    };
    const objects = before.filter(isStructured);
    return (
      objects.length > 0 &&
      type.getProperties().some(({ name: key }) => {
        const [names, taken] = [namesIn(type, key), objects.map((was) => namesIn(was, key))];
        return names.length > 0 && taken.every((own) => own.length > 0 && !own.some((name) => names.includes(name)));
      })
    );
  }

  private singles(old: ts.Type, now: ts.Type, flow: Flow, path: string): string[] {
    const { checker } = this;
    const changed = [`${path} was ${this.text(old)}, and is ${this.text(now)}`];
    if (has(old, ts.TypeFlags.TypeParameter) && has(now, ts.TypeFlags.TypeParameter)) {
      const [was, is] = [old, now].map((type) => type.getConstraint() ?? checker.getUnknownType());
      return this.types(was, is, "out", path);
    }
    if (!isStructured(old) || !isStructured(now)) {
      // `any` is also what a name that does not resolve becomes.
      if (has(old, ts.TypeFlags.Any) || has(now, ts.TypeFlags.Any)) return changed;
      return (flow === "in" ? checker.isTypeAssignableTo(old, now) : checker.isTypeAssignableTo(now, old))
        ? []
        : changed;
    }
    if (!this.isLibrary(old)) return this.objects(old, now, flow, path);

    const [was, is] = [old, now] as ts.TypeReference[];
    const isNowReadonly = flow === "in" && checker.isArrayType(old) && now.symbol?.name === "ReadonlyArray";
    if (!was.target || (was.target !== is.target && !isNowReadonly)) return changed;
    const after = checker.getTypeArguments(is);
    return checker
      .getTypeArguments(was)
      .slice(0, was.target.typeParameters?.length ?? 0)
      .flatMap((argument, i) => {
        const isOperand = i === 0 && old.symbol?.name === "OperatorFunction";
        return this.types(argument, after[i], isOperand ? reversed(flow) : flow, `${path}<${i}>`);
      });
  }

  /** A tuple, or a class or interface of the language or of a dependency. */
  private isLibrary(type: ts.Type): boolean {
    if (this.checker.isTupleType(type)) return true;
    if (!type.symbol || !has(type.symbol, ts.SymbolFlags.Class | ts.SymbolFlags.Interface)) return false;
    return type.symbol.declarations!.some((node) => node.getSourceFile().fileName.includes("/node_modules/"));
  }

  private objects(old: ts.Type, now: ts.Type, given: Flow, path: string): string[] {
    const { checker } = this;
    const flow = isMadeByPackage(old) ? "out" : given;
    const isPublic = ({ valueDeclaration: node }: ts.Symbol) =>
      !node || !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);
    const fieldsOf = (type: ts.Type) =>
      new Map(
        checker
          .getPropertiesOfType(type)
          .filter(isPublic)
          .map((field) => [field.name, field]),
      );
    const [before, after] = [fieldsOf(old), fieldsOf(now)];

    const problems = [...before].flatMap(([name, was]) => {
      const [is, place] = [after.get(name), `${path}.${name}`];
      if (!is) return [`${place} is gone`];
      if (flow === "in" && isOptional(was) && !isOptional(is)) return [`${place} is now required`];
      if (flow === "out" && !isOptional(was) && isOptional(is)) return [`${place} is now optional`];
      return this.types(checker.getTypeOfSymbol(was), checker.getTypeOfSymbol(is), flow, place);
    });
    for (const [name, is] of after)
      if (flow === "in" && !before.has(name) && !isOptional(is)) problems.push(`${path}.${name} is new and required`);
    for (const { keyType, type } of checker.getIndexInfosOfType(old)) {
      const is = checker.getIndexInfosOfType(now).find((info) => info.keyType === keyType);
      problems.push(...(is ? this.types(type, is.type, flow, `${path}[]`) : [`${path}[] is gone`]));
    }
    for (const kind of [ts.SignatureKind.Call, ts.SignatureKind.Construct])
      for (const was of checker.getSignaturesOfType(old, kind)) {
        const attempts = checker.getSignaturesOfType(now, kind).map((is) => this.signatures(was, is, flow, path));
        problems.push(...(attempts.sort((a, b) => a.length - b.length)[0] ?? [`${path} can no longer be called`]));
      }
    return problems;
  }

  private signatures(old: ts.Signature, now: ts.Signature, flow: Flow, path: string): string[] {
    const { checker } = this;
    const isRequired = (parameter?: ts.Symbol) =>
      parameter !== undefined && !checker.isOptionalParameter(parameter.valueDeclaration as ts.ParameterDeclaration);
    const problems = old.parameters.flatMap((was, i) => {
      const [is, place] = [now.parameters[i], `${path}(${was.name})`];
      if (!is) return [`${place} is gone`];
      return this.types(checker.getTypeOfSymbol(was), checker.getTypeOfSymbol(is), reversed(flow), place);
    });
    now.parameters.forEach((is, i) => {
      if (flow === "out" && isRequired(is) && !isRequired(old.parameters[i]))
        problems.push(`${path}(${is.name}) is now required`);
    });
    return [...problems, ...this.types(old.getReturnType(), now.getReturnType(), flow, `${path}()`)];
  }

  private text(type: ts.Type): string {
    return this.checker.typeToString(type);
  }
}

/** What would break for a user who moved from one entry point's declarations to the other's. */
export const breakages = (program: ts.Program, released: string, current: string) =>
  new Comparison(program).modules(released, current);
