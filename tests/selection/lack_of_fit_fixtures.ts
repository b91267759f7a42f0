import { Random } from "../../lib/numeric/random.ts";
import { Dataset, lackOfFitTest } from "../../mod.ts";

export function simulate(seed, rows, width, respond) {
  const random = new Random(seed);
  const x = Array.from({ length: rows }, () => Array.from({ length: width }, () => random.normal()));
  return Dataset.fromArrays(x, x.map((row) => respond(row, random.normal())));
}

export async function rejectionRate(runs, make, options) {
  let rejected = 0;
  for (let run = 0; run < runs; run++) rejected += (await lackOfFitTest(make(run), options)).pValue < 0.05;
  return rejected / runs;
}
