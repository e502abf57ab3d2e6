import { defineConfig } from "drizzle-kit";

export default defineConfig({ dialect: "sqlite", schema: "workers/gateway/*/tables.ts", out: "migrations/gateway" });
