import { WorkerEntrypoint } from "cloudflare:workers";
import { anonymizeEvent, anonymizeSite, withSiteKey } from "../../protocol/anonymizer/index.ts";
import type { Page } from "../../protocol/common.ts";
import {
  limitSender,
  numberSetting,
  readBody,
  readOperatorQuery,
  type ServiceSettings,
  serve,
  siteKeyOf,
} from "../../protocol/report-service.ts";
import {
  REPORT_LIMITS,
  type Rollup,
  type RollupQuery,
  rollupQuerySchema,
  telemetryBatchSchema,
} from "../../protocol/reports.ts";
import { listRollups } from "./list.ts";
import { dropRollupsBefore, HOUR_MS, recordEvents } from "./record.ts";

interface Env extends ServiceSettings {
  DB: D1Database;
  FOXGATE_TELEMETRY_RETENTION_DAYS?: string;
  FOXGATE_TELEMETRY_SERIES_PER_HOUR?: string;
}

export default class Telemetry extends WorkerEntrypoint<Env> {
  override fetch(request: Request): Promise<Response> {
    return serve(request, this.env, "/telemetry", {
      "POST /events": () => this.#receive(request),
      "GET /rollups": async () =>
        Response.json(await this.rollups(await readOperatorQuery(request, this.env, rollupQuerySchema))),
    });
  }

  /** Needs no token, because only a service binding can call a method. */
  async rollups(query: RollupQuery, siteKey?: string): Promise<Page<Rollup>> {
    const key = this.env.FOXGATE_SITE_KEY || siteKey;
    const wanted = query.site;
    const site = wanted && wanted !== "other" ? await withSiteKey(key, (hash) => anonymizeSite(wanted, hash)) : wanted;
    return listRollups(this.env.DB, { ...query, site }, this.#expire());
  }

  async #receive(request: Request): Promise<Response> {
    limitSender(request, this.env);
    const batch = await readBody(request, telemetryBatchSchema, REPORT_LIMITS.batchBytes);
    const events = await withSiteKey(siteKeyOf(request, this.env), (hash) =>
      batch.events.map((event) => anonymizeEvent(event, hash)),
    );
    this.#expire();
    await recordEvents(this.env.DB, events, numberSetting(this.env, "FOXGATE_TELEMETRY_SERIES_PER_HOUR", 1000));
    return Response.json({ accepted: events.length }, { status: 202 });
  }

  /** Starts deleting what is past retention, and gives the moment from which rollups are kept. */
  #expire(): number {
    const cutoff = Date.now() - numberSetting(this.env, "FOXGATE_TELEMETRY_RETENTION_DAYS", 90) * 24 * HOUR_MS;
    this.ctx.waitUntil(dropRollupsBefore(this.env.DB, cutoff));
    return cutoff;
  }
}
