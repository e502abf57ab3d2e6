import type { VNode } from "preact";
import type { Profile, ProfileRequest, Rotation } from "../../../protocol/profiles.ts";
import { api } from "../../lib/api.ts";
import { listOf, numberOf, textOf } from "../../lib/forms.ts";
import { go } from "../../lib/router.ts";
import { openDialog } from "../../ui/dialog.tsx";
import { Input, Select, TextArea } from "../../ui/fields.tsx";

export const SYSTEMS: Record<NonNullable<Profile["os"]>, string> = {
  windows: "Windows",
  macos: "macOS",
  linux: "Linux",
};
export const COLOR_SCHEMES: Record<NonNullable<Profile["colorScheme"]>, string> = {
  light: "Light",
  dark: "Dark",
  "no-preference": "No preference",
};
export const ROTATIONS: Record<Rotation, string> = { round_robin: "In turn", random: "At random" };

export const viewportText = (size: Profile["viewport"] | undefined): string =>
  size ? `${size.width} × ${size.height}` : "";
export const positionText = (at: Profile["geolocation"] | undefined): string =>
  at ? `${at.latitude}, ${at.longitude}` : "";

function pairOf(form: FormData, name: string, example: string): [number, number] | null {
  const text = textOf(form, name);
  if (!text) return null;
  const match = /^(-?\d+(?:\.\d+)?)\s*[x×,\s]\s*(-?\d+(?:\.\d+)?)$/i.exec(text);
  if (!match) throw new Error(`The ${name} must be two numbers, such as ${example}.`);
  return [Number(match[1]), Number(match[2])];
}

/** A scale or a mobile device needs a size, so without one it gets the size that the empty field shows. */
function viewportOf(form: FormData): ProfileRequest["viewport"] {
  const size = pairOf(form, "viewport", "1280 × 720");
  const deviceScaleFactor = numberOf(form, "scale");
  const mobile = textOf(form, "device") === "mobile" || undefined;
  if (!size && deviceScaleFactor === undefined && !mobile) return null;
  const [width, height] = size ?? [1280, 720];
  return { width, height, deviceScaleFactor, mobile };
}

function requestOf(form: FormData): ProfileRequest {
  const position = pairOf(form, "position", "52.52, 13.4");
  return {
    name: textOf(form, "name"),
    tags: listOf(form, "tags", /,/),
    notes: textOf(form, "notes"),
    os: (textOf(form, "os") || null) as Profile["os"],
    locale: textOf(form, "locale") || null,
    timezone: textOf(form, "timezone") || null,
    viewport: viewportOf(form),
    colorScheme: (textOf(form, "colorScheme") || null) as Profile["colorScheme"],
    geolocation: position && { latitude: position[0], longitude: position[1] },
    // Not deduplicated: two masked entries can look alike and differ in their passwords.
    proxies: textOf(form, "proxies")
      .split(/\s*\n\s*/)
      .filter(Boolean),
    rotation: textOf(form, "rotation") as Rotation,
  };
}

/** Only what was edited is sent, so that the form cannot flatten what it does not show, such as a position's accuracy. */
function changesOf(form: FormData, profile: Profile): Partial<ProfileRequest> {
  const { geolocation: at } = profile;
  const shown = { ...profile, geolocation: at && { latitude: at.latitude, longitude: at.longitude } };
  const edited = Object.entries(requestOf(form)).filter(([name, value]) =>
    name === "tags"
      ? textOf(form, "tags") !== shown.tags.join(", ")
      : JSON.stringify(value) !== JSON.stringify(shown[name as keyof Profile]),
  );
  return Object.fromEntries(edited);
}

function Fields({ profile }: { profile?: Profile }): VNode {
  const proxyHint = `One a line, as scheme://user:password@host:port or host:port:user:password.${profile?.proxies.length ? " A line left with *** keeps its password." : ""}`;
  return (
    <>
      <div class="fields">
        <Input label="Name" name="name" defaultValue={profile?.name} maxLength={200} required />
        <Input label="Tags" name="tags" defaultValue={profile?.tags.join(", ")} placeholder="shop, europe" />
      </div>
      <TextArea label="Notes" name="notes" rows={2} defaultValue={profile?.notes} />
      <div class="fields">
        <Select label="System" name="os" value={profile?.os} options={{ "": "Default", ...SYSTEMS }} />
        <Input label="Locale" name="locale" defaultValue={profile?.locale ?? ""} placeholder="en-US" />
        <Input label="Time zone" name="timezone" defaultValue={profile?.timezone ?? ""} placeholder="Europe/Berlin" />
        <Input
          label="Viewport"
          name="viewport"
          defaultValue={viewportText(profile?.viewport)}
          placeholder="1280 × 720"
        />
        <Input
          label="Scale factor"
          name="scale"
          type="number"
          min={0.5}
          max={4}
          step="any"
          defaultValue={String(profile?.viewport?.deviceScaleFactor ?? "")}
          placeholder="1"
        />
        <Select
          label="Device"
          name="device"
          value={profile?.viewport?.mobile ? "mobile" : ""}
          options={{ "": "Desktop", mobile: "Mobile" }}
        />
        <Select
          label="Color scheme"
          name="colorScheme"
          value={profile?.colorScheme}
          options={{ "": "Default", ...COLOR_SCHEMES }}
        />
        <Input
          label="Position"
          name="position"
          defaultValue={positionText(profile?.geolocation)}
          placeholder="52.52, 13.4"
        />
        <Select label="Use proxies" name="rotation" value={profile?.rotation ?? "round_robin"} options={ROTATIONS} />
      </div>
      <TextArea label="Proxies" name="proxies" defaultValue={profile?.proxies.join("\n")} hint={proxyHint} />
    </>
  );
}

export function createProfile(): void {
  openDialog({
    title: "Create a profile",
    action: "Create",
    wide: true,
    body: <Fields />,
    async submit(form) {
      go(`/profiles/${(await api.profiles.create(requestOf(form))).id}`);
      return "Profile created";
    },
  });
}

export function editProfile(profile: Profile): void {
  openDialog({
    title: "Edit profile",
    action: "Save",
    wide: true,
    body: <Fields profile={profile} />,
    submit: (form) => api.profiles.update(profile.id, changesOf(form, profile)).then(() => "Profile saved"),
  });
}
