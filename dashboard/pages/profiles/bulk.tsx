import type { VNode } from "preact";
import type { Profile } from "../../../protocol/profiles.ts";
import { api } from "../../lib/api.ts";
import { plural } from "../../lib/format.ts";
import { listOf } from "../../lib/forms.ts";
import { refresh } from "../../lib/queries.ts";
import { Button } from "../../ui/button.tsx";
import { confirmStep, openDialog } from "../../ui/dialog.tsx";
import { Input } from "../../ui/fields.tsx";
import { exportProfiles } from "./transfer.tsx";

function retag(profiles: Profile[]): void {
  openDialog({
    title: `Tag ${plural(profiles.length, "profile")}`,
    action: "Apply",
    body: (
      <>
        <Input label="Add tags" name="add" hint="With commas between them" />
        <Input label="Remove tags" name="remove" />
      </>
    ),
    async submit(form) {
      const [added, removed] = [listOf(form, "add", /,/), listOf(form, "remove", /,/)];
      for (const { id, tags } of profiles) {
        await api.profiles.update(id, {
          tags: [...new Set([...tags, ...added])].filter((tag) => !removed.includes(tag)),
        });
      }
      return "Tags changed";
    },
  });
}

function deleteAll(profiles: Profile[]): void {
  confirmStep({
    title: `Delete ${plural(profiles.length, "profile")}?`,
    body: "Their cookies, storage and proxies are deleted for good.",
    action: "Delete",
    async submit() {
      const { deleted, skipped } = await api.profiles.deleteMany(profiles.map(({ id }) => id));
      const held = profiles.filter(({ id }) => skipped.some((one) => one.id === id && one.reason === "profile_in_use"));
      const done = `Deleted ${plural(deleted.length, "profile")}`;
      if (held.length === 0) return done;
      refresh();
      throw new Error(`${done}. An open session holds ${held.map(({ name }) => name).join(", ")}: close it first.`);
    },
  });
}

export function Selection({ profiles }: { profiles: Profile[] }): VNode {
  return (
    <div class="selection">
      <b role="status">{profiles.length} selected</b>
      <Button onClick={() => retag(profiles)}>Tag</Button>
      <Button onClick={() => exportProfiles(profiles)}>Export</Button>
      <Button onClick={() => deleteAll(profiles)}>Delete</Button>
    </div>
  );
}
