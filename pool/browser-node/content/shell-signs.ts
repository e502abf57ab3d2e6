// The signs of a page that is not yet what was asked for. They are read from a source (shell.ts) and in a browser.
import { SHORT_REFRESH_MS } from "./refresh.ts";

/** With less text than this outside its navigation, header and footer, a page may be an empty app shell. */
export const THIN_CHARACTERS = 250;
/** With this much it is taken for complete, whatever its scripts may add. */
export const AMPLE_CHARACTERS = 2000;

export const RUNNABLE_TYPE = /^\s*(module|.*(java|ecma)script|text\/babel|)\s*$/i;

/** Where frameworks put a whole app. */
export const APP_ROOTS =
  "#root, #app, #__next, #__nuxt, #___gatsby, #svelte, #react-root, #react-app, #app-root, #q-app, #mount, app-root, main, [role=main], [data-reactroot], [ng-view], [ui-view]";
/** On other elements, these ids are mostly the targets of links. */
export const MOUNT_POINTS = `${APP_ROOTS}, div#main, div#content, section#main, section#content`;
export const CONTAINERS = "div[id], section[id], ul[id], ol[id], table[id], tbody";
export const PLACEHOLDERS =
  "[aria-busy=true], [role=progressbar]:not([aria-valuenow]), progress:not([value]), [hx-trigger*=load], [class*=skeleton i], [class*=shimmer i], [class*=spinner i], [class*=loading i], [class*=loader i], #spinner, #loading, #loader, img[src*=spinner], img[src*=loading]";

export const SURROUNDING_TAG = /^(nav|aside|dialog|header|footer)$/;
export const SURROUNDING_ROLE = /^(navigation|banner|contentinfo|complementary|search|dialog|menu|menubar)$/;
/** For the id and the classes of a `div`, `ul` or `td`. */
export const SURROUNDING_NAME =
  /(^|\s)((site|main|page|top)[-_])?(nav|navbar|navigation|menu|sidebar|header|footer|breadcrumbs?|cookie[-_](banner|consent|notice))(\s|$)/i;

const LOADING =
  "loading|fetching|initiali[sz]ing|preparing|processing|connecting|cargando|carregando|chargement|caricamento|laden|lädt|wird geladen|ładowanie|загрузка|読み込み中|加载中|正在加载|載入中|로딩 ?중";
const SAYS_LOADING = new RegExp(`^(${LOADING})([\\s\\d%.!]*$|.{0,50}(\\.\\.\\.|…))|\\bloading ?(\\.\\.\\.|…)`, "im");
const ASKS_TO_WAIT =
  /\b(please wait|(one|just a) (moment|second)|bitte warten|einen moment|veuillez patienter|un momento|espere|aguarde)\b|подождите|お待ちください|请稍[候等]|\{\{[^{}]{1,80}\}\}/i;
/** In any language, a page that has only a few words and an ellipsis to say. */
const TRAILS_OFF = /^.{0,40}(\.\.\.|…)\s*$/;
const SAYS_LEAVING = /\b(redirecting|(be|being) (\w+ )?(redirected|forwarded|taken to)|weitergeleitet|redirig)/i;

/** For text with a line for each of its pieces. */
export const saysLeaving = (text: string): boolean => SAYS_LEAVING.test(text);
export const saysWaiting = (text: string): boolean =>
  SAYS_LOADING.test(text) || ASKS_TO_WAIT.test(text) || TRAILS_OFF.test(text) || saysLeaving(text);

export const LEAVES_PAGE = /\blocation(\.href)?\s*=[^=]|\blocation\.(replace|assign)\(|\.(requestS|s)ubmit\(\)/;
const SETS_TIMER = /\bset(Timeout|Interval)\b/;
const WAITS_FOR_USER =
  /\bon(click|change|submit|key\w+)\b|["'](click|change|submit|key\w+)["']|\.click\(\s*(function|\()/;

/** The delays that a script gives its timers, as far as they are written as numbers. */
export function delaysIn(script: string): number[] {
  if (!SETS_TIMER.test(script)) return [];
  return [...script.matchAll(/,\s*(\d[\d_]*(?:e\d)?)\s*\)/g)].map(([, ms = ""]) => Number(ms.replaceAll("_", "")));
}

/** How a script looks set to leave the page by itself, if it does so within the time of a short refresh. */
export function departureIn(script: string): "timer" | "event" | undefined {
  if (!LEAVES_PAGE.test(script) || WAITS_FOR_USER.test(script)) return undefined;
  if (!SETS_TIMER.test(script)) return "event";
  const delays = delaysIn(script);
  return delays.length === 0 || delays.some((ms) => ms <= SHORT_REFRESH_MS) ? "timer" : undefined;
}

/** A script or `onload` whose first statement leaves the page, under no condition. */
export const LEAVES_AT_ONCE =
  /^\s*((window\.)?onload\s*=\s*(function\s*\(\)|\(\)\s*=>)[\s{]*)?(((window|document|self|top)\.)*location((\.href)?\s*=[^=]|\.(replace|assign)\()|document\.[\w.[\]()"'#-]{1,80}\.submit\(\))/;
