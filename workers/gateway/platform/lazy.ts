/** Puts work off until it is first needed, so that an isolate that never needs it does not pay for it at start-up. */
export function lazy<Value>(create: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => {
    made ??= { value: create() };
    return made.value;
  };
}
