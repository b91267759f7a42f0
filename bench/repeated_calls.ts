/** Calls verbs again and again, as a long notebook session does, and watches the memory of the process. */
import {
  changePoints,
  crossValidate,
  type Dataset,
  ecv,
  fit,
  glm,
  knnRegressor,
  leavePOut,
  randomForestRegressor,
  readCsv,
  ridge,
  sgdRegressor,
  subsampleFit,
  treeCV,
  twin,
} from "../mod.ts";
import { quantile } from "../lib/numeric/vector.ts";
import { chunkBounds } from "../lib/runtime/parallel.ts";
import { simulate } from "./workload.ts";

type Call = (data: Dataset, options: { workers: number }) => Promise<unknown>;

const few = (data: Dataset): Dataset => data.subset(Array.from({ length: 1000 }, (_, row) => row));

/** Between them they use shared buffers, scratch and private WebAssembly memories, caches, and the pool. */
const CALLS: Call[] = [
  (data, options) => crossValidate(glm(), data, { folds: 2, ...options }),
  (data, options) => crossValidate(ridge(), data, { folds: "loo", ...options }),
  (data, options) => treeCV(sgdRegressor(), data, { folds: 8, ...options }),
  (data, options) => leavePOut(knnRegressor(), few(data), { p: 10, ...options }),
  (data, options) => fit(randomForestRegressor({ trees: 2, maxDepth: 1 }), data.select([0, 1]), options),
  (data, options) => ecv(randomForestRegressor(), few(data), { pilotSize: 4, subsampleSizes: [100], ...options }),
  (data, options) => subsampleFit(glm(), data, { size: 500, ...options }),
  (data, options) => twin(few(data), options),
  (data, options) => changePoints(data.y.subarray(0, 500), { segments: 3, ...options }),
  (data) => readCsv(new TextEncoder().encode(`y\n${data.y.subarray(0, 5000).join("\n")}`)),
];

/**
 * The median resident megabytes in each quarter of `count` calls; peaks would show when the collector ran, and not
 * what is kept. Each call gets a dataset of its own.
 */
export async function memoryOverCalls(count: number, rows: number, workers: number): Promise<number[]> {
  const megabytes = new Float64Array(count);
  for (let call = 0; call < count; call++) {
    const data = simulate(rows, 10, (row, random) => {
      for (let j = 0; j < row.length; j++) row[j] = random.uniform();
      return row[0] + random.uniform();
    }, call);
    await CALLS[call % CALLS.length](data, { workers });
    megabytes[call] = Deno.memoryUsage().rss / 1e6;
  }
  return [0, 1, 2, 3].map((quarter) =>
    Math.round(quantile(megabytes.subarray(...chunkBounds(count, 4, quarter)), 0.5))
  );
}
