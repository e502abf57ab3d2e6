import { WorkerEntrypoint } from "cloudflare:workers";
import { anonymizeReport, withSiteKey } from "../../protocol/anonymizer/index.ts";
import type { Page } from "../../protocol/common.ts";
import { limitSender, readBody, readOperatorQuery, serve, siteKeyOf } from "../../protocol/report-service.ts";
import {
  type CrashGroup,
  type CrashQuery,
  crashQuerySchema,
  crashReportSchema,
  REPORT_LIMITS,
} from "../../protocol/reports.ts";
import type { Env } from "./env.ts";
import { addReport, listGroups } from "./groups.ts";
import { signatureOf } from "./signature.ts";

export { Filer } from "./filer.ts";

export default class CrashReporter extends WorkerEntrypoint<Env> {
  override fetch(request: Request): Promise<Response> {
    return serve(request, this.env, "/crashes", {
      "POST /report": () => this.#receive(request),
      "GET /groups": async () =>
        Response.json(await this.groups(await readOperatorQuery(request, this.env, crashQuerySchema))),
    });
  }

  /** Needs no token, because only a service binding can call a method. */
  groups(query: CrashQuery): Promise<Page<CrashGroup>> {
    return listGroups(this.env.DB, query);
  }

  async #receive(request: Request): Promise<Response> {
    limitSender(request, this.env);
    const received = await readBody(request, crashReportSchema, REPORT_LIMITS.reportBytes);
    const report = await withSiteKey(siteKeyOf(request, this.env), (hash) => anonymizeReport(received, hash));
    const signature = await signatureOf(report);
    await this.env.FILERS.getByName("github").wake(await addReport(this.env, signature, report));
    return Response.json({ signature }, { status: 202 });
  }
}
