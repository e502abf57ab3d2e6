// check-package.sh compiles and runs this against the installed package.
import { Foxgate } from "foxgate";

declare const process: { version: string; env: Record<string, string> };

const foxgate = new Foxgate({ url: process.env.FOXGATE_URL, apiKey: process.env.FOXGATE_API_KEY });
const task = await foxgate.run({ html: "<script>document.write(6 * 7)</script>", outputs: ["text"] });
const text: string | undefined = task.result?.text;
if (text?.trim() !== "42") throw new Error(`The task gave ${JSON.stringify(task)}`);
console.log(`The SDK ran a task on Node ${process.version}`);

// @ts-expect-error: with types that were lost or had decayed to `any`, this would compile.
export const mistyped = () => foxgate.run({ outputs: ["no such output"] });
