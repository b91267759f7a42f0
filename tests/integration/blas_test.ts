import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { disagreeingStep } from "../../lib/numeric/blas_check.ts";
import { openBlas } from "../../lib/runtime/backend.ts";
import "./support/large_algebra.js";

const root = new URL("../../", import.meta.url);

async function deno(...args) {
  const options = { args, cwd: fileURLToPath(root), env: { NO_COLOR: "1" } };
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), options).output();
  const printed = new TextDecoder().decode(stdout);
  assert(success, printed + new TextDecoder().decode(stderr));
  return printed;
}

Deno.test("the tests of the algebra pass on BLAS too", async () => {
  const printed = await deno(
    "test",
    "--allow-all",
    "--no-check",
    "--preload=./tests/integration/support/all_on_blas.js",
    ...["matrix", "cholesky", "eigen", "product"].map((name) => `tests/numeric/${name}_test.ts`),
    "tests/learners/linear/ridge_test.ts",
    "tests/learners/linear/conditioning_test.ts",
    "tests/learners/kernel_ridge_test.ts",
    "tests/leave_out/cv_blup_test.ts",
    "tests/integration/support/large_algebra.js",
  );
  assert.doesNotMatch(printed, /illegal value/);
});

/** Runs `lines` in a program of its own, and then a small and a large fit. */
async function afterwards(lines, ...permissions) {
  const program = `import { Dataset, fit, ridge, useBlas } from "${new URL("mod.ts", root)}";
    const attempt = (path) => { try { useBlas(path); } catch (error) { console.log(error.message); } };
    ${lines}
    for (const size of [10, 300]) {
      const x = Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => Math.sin(i * j)));
      console.log((await fit(ridge(), Dataset.fromArrays(x, x.map((row) => row[1])))).backend);
    }`;
  const path = await Deno.makeTempFile({ suffix: ".js" });
  try {
    await Deno.writeTextFile(path, program);
    return (await deno("run", "--no-prompt", ...permissions, path)).trim().split("\n");
  } finally {
    await Deno.remove(path);
  }
}

Deno.test("without permission, useBlas() names the flag and all goes on as before", async () => {
  const [message, ...backends] = await afterwards("attempt();");
  assert.match(message, /run with --allow-ffi/);
  assert.deepEqual(backends, ["webassembly", "webassembly"]);
});

Deno.test("a missing or unfit library is named, and leaves the last good one in use for large steps only", async () => {
  const lines = `attempt(); attempt("no-such-library.so"); attempt("libm.so.6"); attempt(3);`;
  const [missing, unfit, notText, ...backends] = await afterwards(lines, "--allow-ffi");
  assert.match(missing, /"no-such-library.so".*not found.*libopenblas0-pthread/);
  assert.match(unfit, /"libm.so.6".*no routine d/);
  assert.match(notText, /pass the path/);
  assert.deepEqual(backends, ["webassembly", "blas"]);
});

Deno.test("the check at loading finds a small error in any one routine", () => {
  const library = openBlas({ path: "libopenblas.so.0", leastCost: 4e6, calls: new Int32Array(1) });
  assert.equal(disagreeingStep(library), undefined);
  // The place of each routine's result among its arguments.
  for (const [name, place] of Object.entries({ dgemm: 11, dsyrk: 8, dtrsm: 9, dsytrd: 4, dorgtr: 2, dsyevd: 5 })) {
    const faulty = (...args) => {
      library.routines[name](...args);
      args[place][0] += 1e-3;
    };
    assert(disagreeingStep({ ...library, routines: { ...library.routines, [name]: faulty } }), name);
  }
});
