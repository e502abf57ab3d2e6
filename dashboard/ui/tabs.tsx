import { type ComponentChildren, Fragment, type VNode } from "preact";
import { useState } from "preact/hooks";
import { Segments } from "./fields.tsx";

/** Shows one of the views, each under its title. Titles without a view are left out. */
export function Tabs({
  label,
  views,
}: {
  label: string;
  views: Record<string, (() => ComponentChildren) | undefined>;
}): VNode | null {
  const titles = Object.keys(views).filter((title) => views[title]);
  const [chosen, setChosen] = useState<string>();
  const shown = titles.find((title) => title === chosen) ?? titles[0];
  if (!shown) return null;
  const options = Object.fromEntries(titles.map((title) => [title, title]));
  return (
    <>
      <Segments look="tabs" label={label} options={options} value={shown} onChange={setChosen} />
      <Fragment key={shown}>{views[shown]?.()}</Fragment>
    </>
  );
}
