// The rules live a layer down, so that charts can check their arguments too.
export * from "../display/rules.ts";
