import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Input } from "./fields.tsx";

const TYPING_PAUSE_MS = 250;

interface SearchBoxProps {
  placeholder: string;
  maxLength: number;
  value: string | undefined;
  /** Called when the typing pauses. */
  onSearch(text: string): void;
}

export function SearchBox({ value = "", onSearch, ...input }: SearchBoxProps): VNode {
  const [typed, setTyped] = useState(value);
  useEffect(() => setTyped(value), [value]);
  useEffect(() => {
    if (typed === value) return;
    const timer = setTimeout(() => onSearch(typed), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <Input
      label="Search"
      type="search"
      autocapitalize="none"
      value={typed}
      onInput={(event) => setTyped(event.currentTarget.value)}
      {...input}
    />
  );
}
