import type { VNode } from "preact";
import type { Diagnostics } from "../../../protocol/diagnostics.ts";
import type { Failure } from "../../../protocol/errors.ts";
import { asJson, words } from "../../lib/format.ts";
import { Code } from "../../ui/code.tsx";
import { Facts } from "../../ui/layout.tsx";
import { Notice } from "../../ui/states.tsx";
import { Tabs } from "../../ui/tabs.tsx";
import { ActionResults } from "./action-results.tsx";
import { FileOffer, Screenshot } from "./artifacts.tsx";
import { ConsoleLog, RequestLog } from "./logs.tsx";

interface FailureProps {
  error: Failure;
  diagnostics?: Diagnostics;
  actionTypes?: string[];
}

function PageState({ diagnostics, actionTypes }: { diagnostics: Diagnostics; actionTypes?: string[] }): VNode {
  const { url, statusCode, title, screenshot, console: messages, failedRequests, actions, trace } = diagnostics;
  const views = {
    Screenshot: screenshot && (() => <Screenshot artifact={screenshot} />),
    [`Console (${messages?.length})`]: messages && (() => <ConsoleLog messages={messages} />),
    [`Failed requests (${failedRequests?.length})`]:
      failedRequests && (() => <RequestLog requests={failedRequests} none="No request failed." />),
    Actions: actions?.length ? () => <ActionResults results={actions} types={actionTypes} /> : undefined,
    Trace: trace && (() => <FileOffer artifact={trace} />),
  };
  return (
    <section class="stack" aria-label="Diagnostics">
      <h2>The page when it failed</h2>
      <Facts facts={{ Address: url, "HTTP status": statusCode, "Page title": title }} />
      <Tabs label="Diagnostics" views={views} />
    </section>
  );
}

export function TaskFailure({ error, diagnostics, actionTypes }: FailureProps): VNode {
  return (
    <>
      <Notice tone="bad">
        <strong>{words(error.code)}.</strong> {error.message}
      </Notice>
      {Object.keys(error.details ?? {}).length > 0 && <Code label="the error's details" text={asJson(error.details)} />}
      {diagnostics && <PageState diagnostics={diagnostics} actionTypes={actionTypes} />}
    </>
  );
}
