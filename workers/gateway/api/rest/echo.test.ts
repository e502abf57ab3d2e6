import { expect, test } from "vitest";
import { echoOf } from "./echo.ts";

test("behind Cloudflare, the echo has the caller's place", () => {
  const cf = { country: "BR", timezone: "America/Sao_Paulo", latitude: "-23.5", longitude: "-46.6" };
  expect(echoOf({ headers: new Headers({ "cf-ray": "1", "cf-connecting-ip": "192.0.2.1" }), cf })).toEqual({
    ip: "192.0.2.1",
    country: "BR",
    timezone: cf.timezone,
    geolocation: { latitude: -23.5, longitude: -46.6 },
    headers: {},
  });
});
