import { expect, test } from "vitest";
import { limitSender } from "./report-service.ts";

const sendFrom = (address: string) => () =>
  limitSender(new Request("https://reports.example/", { headers: { "cf-connecting-ip": address } }), {
    FOXGATE_REPORTS_PER_MINUTE: "1",
  });

test("the addresses of one IPv6 subscriber share a limit", () => {
  expect(sendFrom("2001:db8:0:1::1")).not.toThrow();
  expect(sendFrom("2001:db8:0:1::2")).toThrow("At most 1 requests a minute");
  expect(sendFrom("2001:db8:0:2::1")).not.toThrow();
});
