export const textOf = (form: FormData, name: string): string => String(form.get(name) ?? "").trim();

export const numberOf = (form: FormData, name: string): number | undefined =>
  textOf(form, name) === "" ? undefined : Number(textOf(form, name));

export const listOf = (form: FormData, name: string, separator: RegExp): string[] => [
  ...new Set(
    textOf(form, name)
      .split(separator)
      .map((item) => item.trim())
      .filter(Boolean),
  ),
];

export function onSubmit(handle: (form: FormData) => void): (event: SubmitEvent) => void {
  return (event) => {
    event.preventDefault();
    handle(new FormData(event.currentTarget as HTMLFormElement));
  };
}
