import { readFileSync } from "node:fs";
import { childrenOf, type Item, isTag, type Parsed } from "../tree/nodes.ts";
import { chooseBlocks } from "./choose.ts";
import { judge, MODEL_FILE, type Model, readModel } from "./model.ts";
import { readPage } from "./page.ts";
import { prune } from "./prune.ts";

let shipped: Model | undefined;

function shippedModel(): Model {
  shipped ??= readModel(readFileSync(MODEL_FILE, "utf8"));
  return shipped;
}

/** Takes all but the main content out of the tree, and gives the element that holds the rest. See docs/main-content.md. */
export function keepMainContent(parsed: Parsed, model: Model = shippedModel()): Item {
  if (!childrenOf(parsed.root).some(isTag)) return parsed.root;
  const page = readPage(parsed);
  if (page.blocks.length > 0)
    prune(
      page,
      chooseBlocks(page, () => judge(page, model)),
    );
  return page.claims.body;
}
