// Asking the compiler whether one SDK is assignable to the other would not do. Private members make classes nominal,
// methods' parameters are compared both ways, and a lost optional field goes unnoticed while a new action is refused.
// So the two are walked side by side, and the compiler resolves every type and judges the leaves.
import { API, type Program, type Signature, SymbolFlags, type Type, TypeFlags } from "typescript/sync";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";

/** Whether the caller writes the value or reads it. An exported type may be used for either. */
type Flow = "input" | "output" | "either";

const OPPOSITE = { input: "output", output: "input", either: "either" } as const;
const NOTHING = TypeFlags.Null | TypeFlags.Undefined | TypeFlags.Void;

const under = (step: string, breaks: string[]) => breaks.map((what) => step + what);
const fewest = (outcomes: string[][]) => outcomes.sort((one, other) => one.length - other.length)[0];

/** Each question to the compiler is a call to another process. */
function remembered<T>(ask: (type: Type) => T): (type: Type) => T {
  const answers = new Map<number, T>();
  return (type) => (answers.has(type.id) ? answers : answers.set(type.id, ask(type))).get(type.id) as T;
}

function typeComparer(program: Program) {
  const { checker } = program.getProject();
  const fits = (source: Type, target: Type) => checker.isTypeAssignableTo(source, target);
  const compared = new Map<string, string[]>();

  /** A union's members, with each type parameter at its widest. */
  const variantsOf = remembered((type): Type[] => {
    if (type.isUnionType()) return type.getTypes().flatMap(variantsOf);
    if (type.flags & TypeFlags.Never) return [];
    if (!(type.flags & (TypeFlags.Instantiable | TypeFlags.Intersection))) return [type];
    const widest = checker.getBaseConstraintOfType(type) ?? checker.getUnknownType();
    return widest.id === type.id ? [type] : variantsOf(widest);
  });

  /** "own" for the SDK's objects and functions, an id for each of the platform's generics, and nothing for a leaf. */
  const kindOf = remembered((type): "own" | number | undefined => {
    if (!type.isObjectType() && !type.isIntersectionType()) return undefined;
    const symbol = type.getSymbol();
    const isPlatforms =
      symbol && symbol.flags & SymbolFlags.Interface
        ? symbol.declarations.some(({ path }) => program.getSourceFileMetadataByPath(path)?.isDefaultLibrary)
        : type.isTupleType();
    if (!isPlatforms) return "own";
    return type.isTypeReference() ? type.getTarget().id : undefined;
  });

  const fieldsOf = remembered((type) => {
    const symbols = type.getProperties().filter(({ escapedName }) => !escapedName.startsWith("__#"));
    const types = checker.getTypeOfSymbol(symbols);
    return new Map(
      symbols.map(({ name, flags }, at) => [name, { type: types[at], optional: (flags & SymbolFlags.Optional) > 0 }]),
    );
  });

  /** The constant fields that tell one object of a union from the others, such as an action's `type`. */
  const tagsOf = (type: Type) =>
    kindOf(type) === "own" ? [...fieldsOf(type)].filter(([, field]) => field.type.isLiteralType()) : [];

  function nameOf(type: Type): string {
    const tags = tagsOf(type).map(([name, field]) => `${name} ${checker.typeToString(field.type)}`);
    return tags.join(", ") || checker.typeToString(type);
  }

  function* signatureBreaks(was: Signature, now: Signature, flow: Flow): Generator<string> {
    const isOptional = (parameter) => checker.isOptionalParameter(parameter.valueDeclaration.resolve());
    const [before, after] = [was.getParameters(), now.getParameters()];
    for (const at of before.keys()) {
      const step = `(argument ${at + 1})`;
      if (!after[at]) yield `${step} is gone`;
      else
        yield* under(
          step,
          breaks(checker.getParameterType(was, at), checker.getParameterType(now, at), OPPOSITE[flow]),
        );
    }
    for (const [at, parameter] of after.entries()) {
      if (flow !== "output" || isOptional(parameter) || (now.hasRestParameter && at === after.length - 1)) continue;
      if (!before[at] || isOptional(before[at])) yield `(argument ${at + 1}) is now required`;
    }
    yield* under("()", breaks(was.getReturnType(), now.getReturnType(), flow));
  }

  function* objectBreaks(was: Type, now: Type, flow: Flow): Generator<string> {
    const [before, after] = [fieldsOf(was), fieldsOf(now)];
    for (const [name, field] of before) {
      const kept = after.get(name);
      if (!kept) yield `.${name} is gone`;
      else if (flow === "output" && kept.optional && !field.optional) yield `.${name} may now be absent`;
      else yield* under(`.${name}`, breaks(field.type, kept.type, flow));
    }
    for (const [name, { optional }] of after) {
      if (flow === "input" && !optional && before.get(name)?.optional !== false) yield `.${name} is now required`;
    }
    for (const { keyType, valueType } of was.getIndexInfos()) {
      const kept = now.getIndexInfos().find((index) => fits(keyType, index.keyType));
      yield* under(".*", kept ? breaks(valueType, kept.valueType, flow) : [" is gone"]);
    }
    for (const overloads of ["getCallSignatures", "getConstructSignatures"] as const) {
      for (const signature of was[overloads]()) {
        const outcomes = now[overloads]().map((other) => [...signatureBreaks(signature, other, flow)]);
        yield* fewest(outcomes) ?? [" can no longer be called"];
      }
    }
  }

  function survivalBreaks(was: Type, variants: Type[], flow: Flow): string[] {
    if (flow !== "input" && was.flags & (NOTHING | TypeFlags.Unknown | TypeFlags.Any)) return [];
    const kind = kindOf(was);
    let candidates = kind ? variants.filter((now) => kindOf(now) === kind) : [];
    if (kind === "own" && candidates.length > 1) {
      candidates = candidates.filter((now) =>
        tagsOf(now).every(([name, tag]) => {
          const earlier = fieldsOf(was).get(name)?.type;
          return !earlier?.isLiteralType() || earlier.value === tag.type.value;
        }),
      );
    }
    if (candidates.length === 0)
      return variants.some((now) => fits(was, now)) ? [] : [` can no longer be ${nameOf(was)}`];
    if (kind === "own") return fewest(candidates.map((now) => [...objectBreaks(was, now, flow)]));
    const argumentBreaks = (now: Type) => {
      const after = checker.getTypeArguments(now);
      return checker.getTypeArguments(was).flatMap((before, at) => breaks(before, after[at], flow));
    };
    return under(checker.isArrayType(was) ? "[]" : "", fewest(candidates.map(argumentBreaks)));
  }

  /** A new value or a new kind of object is an addition. A new type is not. */
  const isFamiliar = (now: Type, known: Type[]) =>
    known.some(
      (was) => (kindOf(now) && kindOf(now) === kindOf(was)) || fits(now, checker.getBaseTypeOfLiteralType(was)),
    );

  function breaks(wasType: Type, nowType: Type, flow: Flow): string[] {
    if (wasType.id === nowType.id) return [];
    const key = `${flow} ${wasType.id} ${nowType.id}`;
    if (!compared.has(key)) {
      // A type that holds itself finds this.
      compared.set(key, []);
      const [was, now] = [variantsOf(wasType), variantsOf(nowType)];
      const strange = flow === "output" ? now.filter((variant) => !isFamiliar(variant, was)) : [];
      const found = [
        ...was.flatMap((variant) => survivalBreaks(variant, now, flow)),
        ...strange.map((variant) => ` may now be ${nameOf(variant)}`),
      ];
      compared.set(key, [...new Set(found)]);
    }
    return compared.get(key);
  }

  return breaks;
}

/** Why a program that compiled against one entry point may not compile against the other. */
export function sdkBreaks(released: string, current: string): string[] {
  using api = new API({ cwd: PACKAGE_ROOT });
  const options = {
    module: "nodenext",
    strict: true,
    lib: ["esnext", "dom"],
    types: [],
    allowImportingTsExtensions: true,
  };
  const config = { compilerOptions: { ...options, noEmit: true }, files: [released, current] };
  const parsed = api.parseJsonConfigFileContent(config, { configDirectory: PACKAGE_ROOT });
  const program = api.createProgram(parsed.fileNames, parsed.options);
  const { checker } = program.getProject();
  // A type that no longer resolves would be `any`, and match everything.
  const recorded = program.getSourceFileNames().filter((name) => /^(?!.*node_modules).*\.d\.ts$/.test(name));
  const errors = program.getSemanticDiagnostics(recorded);
  if (errors.length > 0) throw new Error(`The declarations do not compile: ${errors[0].fileName}: ${errors[0].text}`);

  function exportsOf(file: string) {
    const module = checker.getSymbolOfSourceFile(file);
    return new Map(
      checker.getExportsOfModule(module).map((alias) => {
        const symbol = alias.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
        const value = checker.getTypeOfSymbol(module).getProperty(alias.name);
        const type = symbol.flags & SymbolFlags.Type ? checker.getDeclaredTypeOfSymbol(symbol) : undefined;
        return [alias.name, { type, value: value && checker.getTypeOfSymbol(value) }];
      }),
    );
  }

  const breaks = typeComparer(program);
  const offered = exportsOf(current);
  return [...exportsOf(released)].flatMap(([name, was]) => {
    const [meaning, flow] = was.value ? (["value", "output"] as const) : (["type", "either"] as const);
    const now = offered.get(name)?.[meaning];
    return under(name, now ? breaks(was[meaning], now, flow) : [" is gone"]);
  });
}
