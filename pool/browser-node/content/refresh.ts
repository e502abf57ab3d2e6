/** Whether a Refresh header or `<meta>` leads to another page, or reloads this one within 30 s. */
export const refreshes = (value: string | undefined): boolean =>
  value !== undefined && (/[;,]\s*\S/.test(value) || Number.parseFloat(value) < 30);
