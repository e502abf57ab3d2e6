export * from "./tree/nodes.ts";
export * from "./tree/parse.ts";
