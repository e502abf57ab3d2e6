import type { ComponentType } from "preact";
import type { Scope } from "../../protocol/accounts.ts";
import type { Role } from "../../protocol/sign-in.ts";
import type { Params } from "../lib/router.ts";
import { can } from "../lib/sign-in.ts";
import { BatchPage } from "../pages/batches/batch.tsx";
import { Batches } from "../pages/batches/batches.tsx";
import { Keys } from "../pages/keys/keys.tsx";
import { Ledger } from "../pages/ledger.tsx";
import { AccountPage } from "../pages/operator/account.tsx";
import { Accounts } from "../pages/operator/accounts.tsx";
import { AuditPage } from "../pages/operator/audit.tsx";
import { Crashes } from "../pages/operator/crashes.tsx";
import { Nodes } from "../pages/operator/nodes.tsx";
import { SettingsPage } from "../pages/operator/settings.tsx";
import { Telemetry } from "../pages/operator/telemetry.tsx";
import { Overview } from "../pages/overview/overview.tsx";
import { Playground } from "../pages/playground/playground.tsx";
import { ProfilePage } from "../pages/profiles/profile.tsx";
import { Profiles } from "../pages/profiles/profiles.tsx";
import { SessionPage } from "../pages/session.tsx";
import { Sessions } from "../pages/sessions.tsx";
import { History } from "../pages/tasks/history.tsx";
import { TaskPage } from "../pages/tasks/task.tsx";
import { Deliveries, Webhooks } from "../pages/webhooks.tsx";
import type { IconName } from "../ui/icon.tsx";

export interface Route {
  path: string;
  role: Role;
  view: ComponentType<{ id: string; params: Params }>;
  /** Any one of these will do. */
  scopes?: Scope[];
  menu?: [title: string, icon: IconName];
}

const customer = (path: string, view: Route["view"], scopes: Scope[], menu?: Route["menu"]): Route => ({
  path,
  role: "customer",
  view,
  scopes,
  menu,
});
const operator = (path: string, view: Route["view"], menu?: Route["menu"]): Route => ({
  path: `/operator${path}`,
  role: "operator",
  view,
  menu,
});

const ROUTES: Route[] = [
  customer("/overview", Overview, ["read"], ["Overview", "overview"]),
  customer("/playground", Playground, ["run"], ["Playground", "play"]),
  customer("/tasks", History, ["read"], ["History", "clock"]),
  customer("/tasks/:id", TaskPage, ["read", "run"]),
  customer("/batches", Batches, ["read"], ["Batches", "layers"]),
  customer("/batches/:id", BatchPage, ["read", "run"]),
  customer("/sessions", Sessions, ["read"], ["Sessions", "window"]),
  customer("/sessions/:id", SessionPage, ["read", "run"]),
  customer("/profiles", Profiles, ["read", "manage"], ["Profiles", "person"]),
  customer("/profiles/:id", ProfilePage, ["read", "manage"]),
  customer("/keys", Keys, ["read", "manage"], ["API keys", "key"]),
  customer("/webhooks", Webhooks, ["read", "manage"], ["Webhooks", "bolt"]),
  customer("/webhooks/:id", Deliveries, ["read", "manage"]),
  customer("/ledger", Ledger, ["read"], ["Ledger", "receipt"]),
  operator("/nodes", Nodes, ["Nodes", "server"]),
  operator("/accounts", Accounts, ["Accounts", "building"]),
  operator("/accounts/:id", AccountPage),
  operator("/telemetry", Telemetry, ["Telemetry", "pulse"]),
  operator("/crashes", Crashes, ["Crashes", "warning"]),
  operator("/audit", AuditPage, ["Audit", "shield"]),
  operator("/settings", SettingsPage, ["Settings", "sliders"]),
];

export const inScope = ({ scopes }: Route): boolean => scopes?.some(can) ?? true;

export const menuOf = (role: Role): Route[] =>
  ROUTES.filter((route) => route.role === role && route.menu && inScope(route));

export function findRoute(path: string): { route: Route; id: string } | undefined {
  for (const route of ROUTES) {
    const match = new RegExp(`^${route.path.replace(":id", "(\\w+)")}/?$`).exec(path);
    if (match) return { route, id: match[1] ?? "" };
  }
}
