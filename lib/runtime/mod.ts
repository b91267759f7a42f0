export type { Job, Progress } from "./job.ts";
export type { SharedOptions } from "./run_job.ts";
export { useBlas } from "./use_blas.ts";
