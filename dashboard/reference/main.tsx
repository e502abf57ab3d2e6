import { type JSX, render } from "preact";
import { type ApiDocument, type Operation, operationsOf } from "./document.ts";
import { OperationView } from "./operation-view.tsx";
import { Sidebar } from "./sidebar.tsx";
import { Prose } from "./text.tsx";
import "../styles/base.css";
import "../lib/theme.ts";
import "./reference.css";

const Overview = ({ api, operations }: { api: ApiDocument; operations: Operation[] }): JSX.Element => (
  <article class="overview">
    <h1>
      {api.info.title} {api.info.version}
    </h1>
    {api.info.description.split("\n\n").map((paragraph) => (
      <p key={paragraph}>
        <Prose text={paragraph} />
      </p>
    ))}
    <p>
      Send a key as <code>Authorization: Bearer fg_…</code>. The <a href="/">dashboard</a> makes keys, and{" "}
      <a href="/openapi.json">openapi.json</a> generates clients.
    </p>
    <div class="topics">
      {api.tags.map(({ name, description }) => (
        <a key={name} href={`#${operations.find(({ tags }) => tags.includes(name))?.operationId}`}>
          <b>{name}</b> <small>{description}</small>
        </a>
      ))}
    </div>
  </article>
);

const root = document.getElementById("app") as HTMLElement;

function show(api: ApiDocument, operations: Operation[]): void {
  const current = operations.find(({ operationId }) => location.hash === `#${operationId}`);
  document.title = `${current ? `${current.method} ${current.path} · ` : ""}Foxgate API reference`;
  render(
    <div class="reference">
      <Sidebar api={api} operations={operations} current={current} />
      <main tabIndex={-1}>
        {current ? (
          <OperationView key={current.operationId} api={api} operation={current} />
        ) : (
          <Overview api={api} operations={operations} />
        )}
      </main>
    </div>,
    root,
  );
  root.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
  scrollTo(0, 0);
}

try {
  const response = await fetch("/openapi.json");
  if (!response.ok) throw new Error(`the gateway answered ${response.status}`);
  const api: ApiDocument = await response.json();
  const operations = operationsOf(api);
  addEventListener("hashchange", () => {
    show(api, operations);
    // Or the keyboard would have to pass every remaining route to reach the one it chose.
    root.querySelector("main")?.focus({ preventScroll: true });
  });
  show(api, operations);
} catch (error) {
  render(
    <p role="alert">The API's description did not load ({(error as Error).message}). Reload to try again.</p>,
    root,
  );
}
