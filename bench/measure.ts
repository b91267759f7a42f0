/** Measures our side of one workload, in a process of its own so that its peak memory is its own. */
import { useBlas } from "../mod.ts";
import type { Answer, Workload } from "./workload.ts";

/** One side's figures. */
export interface Measurement {
  readonly seconds: number;
  readonly answer: Answer;
  readonly version?: string;
}

/** Our figures. Memory is resident megabytes, after loading the data and at the peak of the first run. */
export interface OurMeasurement extends Measurement {
  readonly size: string;
  readonly cpuSeconds: number;
  readonly firstSeconds: number;
  readonly loadedMb: number;
  readonly peakMb: number;
  readonly baseline?: Measurement;
}

const { gc } = globalThis as unknown as { gc(): void };

/** Debian's OpenBLAS does not know every AVX-512 processor, and would fall back on slower kernels. */
export function peerEnvironment(): Record<string, string> {
  const wide = Deno.build.os === "linux" && Deno.readTextFileSync("/proc/cpuinfo").includes("avx512f");
  return wide ? { OPENBLAS_CORETYPE: "SkylakeX" } : {};
}

export async function timed<Value>(
  run: () => Promise<Value>,
): Promise<{ value: Value; seconds: number; cpuSeconds: number }> {
  const started = performance.now(), cpu = process.cpuUsage();
  const value = await run();
  const { user, system } = process.cpuUsage(cpu);
  return { value, seconds: (performance.now() - started) / 1000, cpuSeconds: (user + system) / 1e6 };
}

export function residentMb(field: "VmRSS" | "VmHWM"): number {
  if (Deno.build.os !== "linux") {
    return (field === "VmRSS" ? Deno.memoryUsage().rss : process.resourceUsage().maxRSS * 1024) / 1e6;
  }
  return Number(Deno.readTextFileSync("/proc/self/status").match(`${field}:\\s*(\\d+)`)![1]) * 1024 / 1e6;
}

/** Collects garbage and resets the peak, so that making the data does not count. Gives what is resident. */
export function resetPeak(): number {
  gc();
  if (Deno.build.os === "linux") Deno.writeTextFileSync("/proc/self/clear_refs", "5");
  return residentMb("VmRSS");
}

export function writeArray(path: string, values: Float64Array): void {
  using file = Deno.createSync(path);
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  for (let at = 0; at < bytes.length;) at += file.writeSync(bytes.slice(at, at + 2 ** 20));
}

async function measure(
  name: string,
  scale: number,
  folder: string,
  repeats: number,
  rivals: boolean,
): Promise<OurMeasurement> {
  const workload: Workload = (await import(`./workloads/${name}.ts`)).default;
  const loaded = await workload.load(scale, folder);
  const loadedMb = resetPeak(), runs: { seconds: number; cpuSeconds: number }[] = [];
  let answer: Answer = {}, peakMb = 0;
  const runOnce = async (last: boolean): Promise<void> => {
    const { value, ...times } = await timed(loaded.run);
    runs.push(times);
    peakMb ||= residentMb("VmHWM");
    if (last) answer = await loaded.answer(value);
  };
  for (let i = 1; i <= repeats; i++, gc()) await runOnce(i === repeats);
  let baseline: Measurement | undefined;
  for (let i = 0; rivals && loaded.baseline && i < repeats; i++) {
    const { value, seconds } = await timed(loaded.baseline);
    if (seconds < (baseline?.seconds ?? Infinity)) baseline = { seconds, answer: value };
  }
  if (rivals && workload.peer) {
    for (const [key, values] of Object.entries(loaded.arrays ?? {})) writeArray(`${folder}/${key}.f64`, values);
    Deno.writeTextFileSync(`${folder}/settings.json`, JSON.stringify({ ...loaded.settings, repeats }));
  }
  await loaded.close?.();
  const best = runs.reduce((a, b) => b.seconds < a.seconds ? b : a);
  return { ...best, firstSeconds: runs[0].seconds, size: loaded.size, answer, loadedMb, peakMb, baseline };
}

if (import.meta.main) {
  const [name, scale, folder, repeats, rivals, blas] = Deno.args;
  if (blas === "true") useBlas();
  console.log(JSON.stringify(await measure(name, Number(scale), folder, Number(repeats), rivals === "true")));
}
