export default {
  dialect: "sqlite",
  schema: "workers/crash-reporter/store/tables.ts",
  out: "migrations/crash-reporter",
};
