import { installKernel, PYTHON } from "../../../tools/notebook_runner.ts";
import { ROOT, run } from "./processes.ts";

/**
 * Runs cells, each `{ code, stopOn? }`, in one Deno kernel. Stop is pressed once a cell's output contains `stopOn`.
 * Gives each cell's status and its output messages, as `{ type, ...content }`.
 */
export async function runCells(cells, { cwd, env = {} }) {
  const kernels = await installKernel();
  try {
    const args = [`${ROOT}tests/integration/support/drive_kernel.py`, JSON.stringify(cells)];
    return JSON.parse((await run(PYTHON, args, { cwd, env: { ...env, JUPYTER_DATA_DIR: kernels } })).stdout);
  } finally {
    await Deno.remove(kernels, { recursive: true });
  }
}

/** What a cell wrote with `console.log`. */
export function printed({ messages }) {
  return messages.filter((message) => message.name === "stdout").map((message) => message.text).join("");
}
