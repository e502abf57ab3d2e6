import { isDeepStrictEqual } from "node:util";
import type { CliSurface, Flag, Input } from "./cli-surface.ts";

function* inputBreaks(was: Input | undefined, now: Input | undefined) {
  if (!now) return yield "is gone";
  if (now.required && !was?.required) yield "is now required";
  if (!was) return;
  if (was.many && !now.many) yield "no longer takes several values";
  if (now.choices && !was.choices) yield "now takes only some values";
  for (const choice of was.choices ?? [])
    if (now.choices?.includes(choice) === false) yield `no longer takes ${choice}`;
  if (was.default !== undefined && !isDeepStrictEqual(was.default, now.default)) yield "has another default";
}

function* flagBreaks(was: Flag | undefined, now: Flag | undefined) {
  yield* inputBreaks(was, now);
  if (!was || !now) return;
  if (was.short && was.short !== now.short) yield `is no longer ${was.short}`;
  if (was.env && was.env !== now.env) yield `no longer reads ${was.env}`;
  // A switch that gains even an optional value swallows the argument after it.
  const loosened = was.value === "required" && now.value === "optional";
  if (was.value !== now.value && !loosened) yield "takes another number of values";
}

/** Why a command line that worked with `released` may not work with `current`. */
export function cliBreaks(released: CliSurface, current: CliSurface): string[] {
  return Object.entries(released).flatMap(([command, was]) => {
    const now = current[command];
    if (!now) return [`${command} is gone`];
    const positions = Array.from({ length: Math.max(was.arguments.length, now.arguments.length) }, (_, at) => at);
    return [
      ...positions.flatMap((at) =>
        [...inputBreaks(was.arguments[at], now.arguments[at])].map((what) => `${command} argument ${at + 1} ${what}`),
      ),
      ...Object.keys({ ...was.flags, ...now.flags }).flatMap((flag) =>
        [...flagBreaks(was.flags[flag], now.flags[flag])].map((what) => `${command} ${flag} ${what}`),
      ),
    ];
  });
}
