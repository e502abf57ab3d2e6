import type { JSX } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { type ApiDocument, type Operation, searchText } from "./document.ts";
import { Method } from "./text.tsx";

interface Props {
  api: ApiDocument;
  operations: Operation[];
  current?: Operation;
}

export function Sidebar({ api, operations, current }: Props): JSX.Element {
  const [query, setQuery] = useState("");
  // Only a narrow screen hides the list.
  const [shown, setShown] = useState(false);
  const search = useRef<HTMLInputElement>(null);
  const texts = useMemo(() => operations.map((operation) => searchText(api, operation)), [api, operations]);
  const words = query.toLowerCase().split(/\s+/);
  const found = operations.filter((_, at) => words.every((word) => texts[at]?.includes(word)));
  const groups = api.tags
    .map(({ name }) => ({ name, members: found.filter(({ tags }) => tags.includes(name)) }))
    .filter(({ members }) => members.length > 0);

  useEffect(() => {
    function focusOnSlash(event: KeyboardEvent): void {
      if (event.key !== "/" || (event.target as Element).matches("input, textarea")) return;
      event.preventDefault();
      search.current?.focus();
    }
    addEventListener("keydown", focusOnSlash);
    return () => removeEventListener("keydown", focusOnSlash);
  }, []);

  function openFirst({ key }: KeyboardEvent): void {
    const first = groups[0]?.members[0];
    if (key !== "Enter" || !first) return;
    location.hash = first.operationId;
    setShown(false);
  }

  return (
    <nav aria-label="Routes" class={shown ? "shown" : ""}>
      <div class="top">
        <a href="#overview">Foxgate API</a>
        <button type="button" aria-expanded={shown} onClick={() => setShown(!shown)}>
          Routes
        </button>
        <input
          ref={search}
          type="search"
          aria-label="Search"
          placeholder="Search routes and fields"
          onKeyDown={openFirst}
          onInput={({ currentTarget }) => {
            setQuery(currentTarget.value);
            setShown(true);
          }}
        />
      </div>
      <div class="routes">
        {groups.length === 0 && <p role="status">No route matches.</p>}
        {groups.map(({ name, members }) => (
          <section key={name}>
            <h2>{name}</h2>
            {members.map((operation) => (
              <a
                key={operation.operationId}
                href={`#${operation.operationId}`}
                title={operation.summary}
                aria-current={operation === current ? "page" : undefined}
                onClick={() => setShown(false)}
              >
                <Method name={operation.method} /> <span>{operation.path}</span>
              </a>
            ))}
          </section>
        ))}
      </div>
    </nav>
  );
}
