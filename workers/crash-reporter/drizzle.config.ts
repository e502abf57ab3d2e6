export default { dialect: "sqlite", schema: "workers/crash-reporter/tables.ts", out: "migrations/crash-reporter" };
