import { createStore } from "./store.ts";

export const THEMES = { system: "System", light: "Light", dark: "Dark" };
export type Theme = keyof typeof THEMES;
const STORAGE_KEY = "foxgate.theme";

function savedTheme(): Theme {
  try {
    const saved = localStorage.getItem(STORAGE_KEY);
    return saved === "light" || saved === "dark" ? saved : "system";
  } catch {
    return "system";
  }
}

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
export const theme = createStore(savedTheme());
/** What is on screen, for canvases, which must be drawn again when it changes. */
export const isDark = createStore(false);

function apply(): void {
  document.documentElement.dataset.theme = theme.get();
  isDark.set(theme.get() === "system" ? systemIsDark.matches : theme.get() === "dark");
}
apply();
systemIsDark.addEventListener("change", apply);

export function chooseTheme(choice: Theme): void {
  theme.set(choice);
  apply();
  try {
    localStorage.setItem(STORAGE_KEY, choice);
  } catch {
    // With storage blocked, the choice lasts until the page is closed.
  }
}
