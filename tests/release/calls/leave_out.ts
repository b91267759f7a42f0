import { cohort, panel, sampler } from "../samples.ts";

export function leaveOutCalls(lib) {
  const { leaveOut, leaveOutVariance, cvBlup } = lib;
  const sample = sampler(lib, 60);
  const wages = panel();
  const roles = { target: "wage", effects: ["worker", "firm"] };
  const { markers, height, mass } = cohort();
  const plants = lib.Dataset.fromArrays(markers, height);
  const others = lib.Dataset.fromArrays(markers.toReversed().map((row) => row.slice(0, 2)), height, {
    features: ["u", "v"],
  });
  return {
    "leaveOutVariance": async () => {
      const result = await leaveOutVariance(wages, roles);
      return { result, regression: await result.regress(["hours"]), other: await result.withTarget("hours") };
    },
    "leaveOutVariance: rows and controls": () =>
      leaveOutVariance(wages, { ...roles, leaveOut: "row", controls: ["year"] }),
    "leaveOutVariance: split samples": () =>
      leaveOutVariance(wages, { ...roles, leaveOut: "worker", standardErrors: "split-sample" }),
    "leaveOutVariance: random projections": () =>
      leaveOutVariance(wages, { ...roles, method: "random-projection", replicates: 50, standardErrors: "none" }),
    "compareEffects": () => leaveOut.compareEffects(wages, { ...roles, groups: "team" }),
    "leaveOutForm": () => leaveOut.leaveOutForm(sample()),
    "leaveOutForm: groups": () => leaveOut.leaveOutForm(sample("y", { groups: "subject" }), { form: ["a", "b"] }),
    "leaveOutRegression": () => leaveOut.leaveOutRegression(sample()),
    "leaveOutTest": () => leaveOut.leaveOutTest(sample(), { restrictions: ["b", "c"] }),
    "cvBlup": async () => {
      const result = await cvBlup(plants);
      return { result, scores: result.score(markers.slice(0, 3)), other: await result.withTarget(mass) };
    },
    "cvBlup: a given heritability": async () => {
      const result = await cvBlup(plants, { heritability: 0.5, covariates: [plants.featureNames[0]] });
      return { result, association: await result.associate(others) };
    },
    "cvBlupTraits": () => leaveOut.cvBlupTraits(lib.Dataset.fromArrays(markers), { height, mass }),
    "cvBlupAssociation": () => leaveOut.cvBlupAssociation(plants, { chromosomes: markers[0].map((_, j) => j % 2) }),
    "unrelatedRows": () => leaveOut.unrelatedRows(plants, { threshold: 0.5 }),
  };
}
