import { assertBetween } from "../../support/assert.ts";
import { simulatePanel } from "../../leave_out/refitting.ts";
import { calibration, roles } from "../../leave_out/uncertainty_fixtures.ts";

Deno.test("standard errors are near the true spread, and intervals cover", async () => {
  const panel = simulatePanel(2, { workers: 150, firms: 40 }).map((row) => ({ ...row, noise: 0.5 }));
  const grouped = simulatePanel(3, { workers: 60, firms: 30 }).map((row) => ({
    ...row,
    signal: Math.sin(row.size) / 2,
  }));
  const twoPeriods = simulatePanel(2, { workers: 200, firms: 30, periods: 2, moving: 1 });
  const cases = [
    [panel, roles],
    [grouped, { target: "wage", effects: ["firm"] }],
    [grouped, { target: "wage", effects: ["firm"], standardErrors: "split-sample" }],
    [twoPeriods, { ...roles, leaveOut: "worker", standardErrors: "split-sample" }],
  ];
  for (const [k, [rows, options]] of cases.entries()) {
    for (const { coverage, ratio } of await calibration(rows, options, 200)) {
      assertBetween(coverage, 0.9, 0.995, `coverage in case ${k}`);
      assertBetween(ratio, 0.85, 1.2, `ratio in case ${k}`);
    }
  }
});
