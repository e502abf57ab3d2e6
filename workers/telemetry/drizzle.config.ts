export default { dialect: "sqlite", schema: "workers/telemetry/tables.ts", out: "migrations/telemetry" };
