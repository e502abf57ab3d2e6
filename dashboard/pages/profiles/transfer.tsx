import type { Profile } from "../../../protocol/profiles.ts";
import { api } from "../../lib/api.ts";
import { saveFile } from "../../lib/files.ts";
import { plural } from "../../lib/format.ts";
import { textOf } from "../../lib/forms.ts";
import { go } from "../../lib/router.ts";
import { openDialog } from "../../ui/dialog.tsx";
import { Check, FileDrop, Input } from "../../ui/fields.tsx";

export function exportProfiles(profiles: Profile[]): void {
  const what = plural(profiles.length, "profile");
  openDialog({
    title: `Export ${what}`,
    action: "Export",
    body: (
      <>
        <p class="muted">Each becomes a ZIP file that any Foxgate can import. Keep it as safe as a password.</p>
        <Check label="Include cookies and storage" name="state" defaultChecked />
      </>
    ),
    async submit(form) {
      for (const { id, name } of profiles) {
        const archive = await api.profiles.export(id, { state: form.has("state") });
        saveFile(
          `${name.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "") || id}.zip`,
          new Blob([archive], { type: "application/zip" }),
        );
      }
      return `Exported ${what}`;
    },
  });
}

export function importProfile(): void {
  openDialog({
    title: "Import a profile",
    action: "Import",
    body: (
      <>
        <FileDrop label="Drop an exported profile, or choose one" hint="A ZIP file" name="file" accept=".zip" />
        <Input label="Name" name="name" placeholder="The name in the file" maxLength={200} />
        <Check label="Include cookies and storage" name="state" defaultChecked />
      </>
    ),
    async submit(form) {
      const options = { name: textOf(form, "name") || undefined, state: form.has("state") };
      go(`/profiles/${(await api.profiles.import(form.get("file") as File, options)).id}`);
      return "Profile imported";
    },
  });
}
