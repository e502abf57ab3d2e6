// JSON as people write it. No message quotes the text, which may hold a secret, as JSON.parse's own do.
import { printParseErrorCode, visit } from "jsonc-parser";
import type { JsonLimits } from "./json-text.ts";

export class JsonSyntaxError extends Error {
  readonly line: number;

  /** `line` and `column` count from 0. */
  constructor(line: number, column: number, reason: string) {
    super(`not valid JSON at line ${line + 1} column ${column + 1}: ${reason}`);
    this.line = line + 1;
  }
}

const REASONS: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol: "names and text need straight double quotes",
  PropertyNameExpected: "a name in double quotes is missing",
  ValueExpected: "a value is missing",
  ColonExpected: "a colon is missing",
  CommaExpected: "a comma is missing",
  CloseBraceExpected: "a } is missing",
  CloseBracketExpected: "a ] is missing",
  EndOfFileExpected: "more follows the end",
  UnexpectedEndOfComment: "a comment is not closed",
  UnexpectedEndOfString: "a quote is not closed on its line",
  InvalidEscapeCharacter: "a backslash must be written twice",
  InvalidCharacter: "a control character must be escaped",
};

/** A comment or a trailing comma. */
type OnExtra = (offset: number, length: number, line: number, column: number) => void;

/** Throws at the first thing that neither JSON nor JSON with comments allows. */
function scan(text: string, { depth: deepest, containers: most = Infinity }: JsonLimits, onExtra: OnExtra): void {
  let [depth, containers] = [0, 0];
  let comma: Parameters<OnExtra> | undefined;
  const onValue = (): void => {
    comma = undefined;
  };
  const onBegin: OnExtra = (_offset, _length, line, column) => {
    onValue();
    if (++depth > deepest) throw new JsonSyntaxError(line, column, `it nests over ${deepest} deep`);
    if (++containers > most) throw new JsonSyntaxError(line, column, "it has too many entries");
  };
  const onEnd = (): void => {
    if (comma) onExtra(...comma);
    onValue();
    depth--;
  };
  visit(
    text,
    {
      onObjectBegin: onBegin,
      onArrayBegin: onBegin,
      onObjectEnd: onEnd,
      onArrayEnd: onEnd,
      onLiteralValue: onValue,
      onComment: onExtra,
      onSeparator(character, ...place) {
        comma = character === "," ? place : undefined;
      },
      onError(code, _offset, _length, line, column) {
        throw new JsonSyntaxError(line, column, REASONS[printParseErrorCode(code)] ?? "a value is malformed");
      },
    },
    { allowTrailingComma: true },
  );
}

const LIMITS: JsonLimits = { depth: 500 };

/** Why JSON.parse refused the text, such as `not valid JSON at line 2 column 7: a comma is missing`. */
export function syntaxProblem(text: string): string {
  try {
    scan(text, LIMITS, (offset, _length, line, column) => {
      const extra = text[offset] === "," ? "a comma before a closing bracket" : "a comment";
      throw new JsonSyntaxError(line, column, `${extra} is not allowed`);
    });
    return "not valid JSON";
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    return error.message;
  }
}

function withoutExtras(text: string, limits: JsonLimits): string {
  let kept: Uint16Array | undefined;
  scan(text, limits, (offset, length) => {
    kept ??= new Uint16Array(text.length).map((_, at) => text.charCodeAt(at));
    kept.fill(0x20, offset, offset + length);
  });
  return kept ? new TextDecoder("utf-16le").decode(kept) : text;
}

/** Also takes comments and trailing commas. Throws a JsonSyntaxError. */
export function parseLenientJson(text: string, limits: JsonLimits = LIMITS): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(withoutExtras(text, limits));
  }
}
