import { defineConfig } from "drizzle-kit";

export default defineConfig({
  dialect: "sqlite",
  schema: "workers/gateway/services/*/tables.ts",
  out: "migrations/gateway",
});
