// Generated from ACTIONS and OUTPUTS by `npm run names`.
// The SDK and the dashboard import it in place of the tables, which would bring zod with them.
import type { ActionType } from "./actions.ts";
import type { OutputName } from "./outputs.ts";

const names = <Name extends string>(text: string): Name[] => text.trim().split(/\s+/) as Name[];

export const ACTION_TYPES = names<ActionType>(`
  navigate back forward reload click hover drag fill type press select check clear fillForm upload scroll
  onDialog wait waitFor title url html text markdown snapshot find links images extract evaluate screenshot pdf
  transcript downloads getCookies setCookies clearCookies storageState request tabs newTab switchTab closeTab`);
export const OUTPUT_NAMES = names<OutputName>(`
  html text markdown links images meta cookies body snapshot transcript console network screenshot pdf trace`);
export const HTTP_OUTPUTS = names<OutputName>(`
  html text markdown links images meta cookies body`);
export const ARTIFACT_OUTPUTS = names<OutputName>(`
  body screenshot pdf trace`);
