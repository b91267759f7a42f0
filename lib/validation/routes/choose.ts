import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { is, type Rule } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { hasClosedForm } from "../leave_p_out/closed_form.ts";
import type { Metric } from "../metric.ts";
import { partitionsOf, type SplitPlan } from "../splitter.ts";

/** How held-out results are got: by a formula, by merging fold summaries, by TreeCV, or by fitting every split. */
export type Route = "closed-form" | "merge" | "tree" | "refit";

/** The rule for a `method` option. */
export const ROUTE_RULE: Rule = is.oneOf("auto", "closed-form", "merge", "tree", "refit");

export function isLeaveOneOut(plan: SplitPlan, data: Dataset): boolean {
  return plan.partition !== undefined && plan.count === data.rowCount;
}

/** Whether leave-one-out should come from a closed form that gives each row's loss, but no prediction. */
export function hasOnlyLosses(
  learner: Learner,
  data: Dataset,
  plan: SplitPlan,
  metrics: readonly Metric[],
  method: Route | "auto" = "auto",
): boolean {
  return (method === "auto" || method === "closed-form") && isLeaveOneOut(plan, data) &&
    !learner.closedForm?.leaveOneOut &&
    metrics.every((metric) => hasClosedForm(learner, data, metric));
}

/** Why `route` is closed, if it is. */
function obstacle(
  route: Route,
  { closedForm, incremental }: Learner,
  plan: SplitPlan,
  data: Dataset,
): string | undefined {
  if (route === "refit") return undefined;
  if (route === "closed-form") {
    if (!closedForm?.leaveOneOut) return "it has no closed form for this loss";
    return isLeaveOneOut(plan, data) ? undefined : `that needs "folds" to be "loo", on data without groups`;
  }
  if (typeof incremental?.init !== "function" || typeof incremental.update !== "function") {
    return `it has no "incremental" member with "init" and "update" functions`;
  }
  if (route === "merge" && !incremental.merge) return `its "incremental" member has no "merge" function`;
  return partitionsOf(plan) ? undefined : "that needs folds that test every row once";
}

/** The route that `method` asks for, or else the cheapest that the learner and the splits allow. */
export function routeOf(learner: Learner, plan: SplitPlan, data: Dataset, method: Route | "auto" = "auto"): Route {
  if (method === "auto") {
    const shortcuts: Route[] = learner.incremental?.suits?.(data) === false ? [] : ["merge", "tree"];
    return ["closed-form" as const, ...shortcuts].find((route) => !obstacle(route, learner, plan, data)) ?? "refit";
  }
  const reason = obstacle(method, learner, plan, data);
  if (!reason) return method;
  throw new TypeError(
    `Cannot take the ${quote(method)} route with ${learner.name ?? "the learner"}: ${reason}; ` +
      `call crossValidate with no "method", and it finds a route`,
  );
}
