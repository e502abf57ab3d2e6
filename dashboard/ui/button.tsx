import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { Scope } from "../../protocol/accounts.ts";
import { messageOf } from "../lib/format.ts";
import { useAction } from "../lib/queries.ts";
import { can } from "../lib/sign-in.ts";
import { Icon, type IconName } from "./icon.tsx";
import { toast } from "./toast.tsx";

interface ButtonProps {
  children?: ComponentChildren;
  /** Without it, the button submits its form. While a returned promise is pending the button is busy. */
  onClick?(): unknown;
  look?: "primary" | "danger" | "quiet" | "quiet danger";
  icon?: IconName;
  /** For screen readers, where the text alone does not say what is acted on. */
  label?: string;
  /** Disables the button for a key without this scope. */
  needs?: Scope;
  disabled?: boolean;
  busy?: boolean;
}

export function Button({ children, onClick, look, icon, label, needs, disabled, busy }: ButtonProps): VNode {
  const action = useAction();
  useEffect(() => {
    if (action.error) toast(messageOf(action.error), "bad");
  }, [action.error]);
  const lacking = needs && !can(needs);
  const working = busy || action.busy;
  return (
    <button
      type={onClick ? "button" : "submit"}
      class={`button ${look ?? ""} ${children ? "" : "square"}`}
      aria-label={label}
      aria-busy={working}
      title={lacking ? `Needs a key with the ${needs} scope` : children ? undefined : label}
      disabled={disabled || lacking}
      onClick={onClick && (() => action.run(onClick))}
    >
      {working ? <span class="spinner" /> : icon && <Icon name={icon} />}
      {children}
    </button>
  );
}
