import assert from "node:assert/strict";
import { withoutRelaxedSimd } from "../../lib/numeric/relaxed_simd.ts";

const section = (id, ...bytes) => [id, bytes.length, ...bytes];
const load = (address) => [0x41, address, 0xfd, 0x00, 0, 0];

/**
 * A module whose function "f" has two parameters and a local variable, and stores at address 0 what a relaxed
 * instruction makes of the vectors at 0, 16 and 32.
 */
function moduleWith(opcode) {
  const body = [1, 1, 0x7f, 0x41, 0, ...load(0), ...load(16), ...load(32), 0xfd, opcode, 2, 0xfd, 0x0b, 0, 0, 0x0b];
  return Uint8Array.from([
    ...[0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    ...section(1, 1, 0x60, 2, 0x7f, 0x7f, 0),
    ...section(3, 1, 0),
    ...section(5, 1, 0, 1),
    ...section(7, 2, 1, 0x66, 0, 0, 1, 0x6d, 2, 0),
    ...section(10, 1, body.length, ...body),
  ]);
}

Deno.test("a relaxed multiply-add becomes a product that is rounded, and then a sum", () => {
  const cases = [[0x85, Float32Array, 1], [0x86, Float32Array, -1], [0x87, Float64Array, 1], [0x88, Float64Array, -1]];
  for (const [opcode, Lanes, sign] of cases) {
    const { bytes, replaced } = withoutRelaxedSimd(moduleWith(opcode));
    assert.equal(replaced, 1);
    assert.equal(withoutRelaxedSimd(bytes).replaced, 0);

    const { f, m } = new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports;
    const [a, b, c] = [0, 16, 32].map((address) => new Lanes(m.buffer, address, 16 / Lanes.BYTES_PER_ELEMENT));
    for (let lane = 0; lane < a.length; lane++) {
      a[lane] = 0.1 * (lane + 1);
      b[lane] = 10;
      c[lane] = -sign;
    }
    // In the first lane a fused instruction would leave the error of 0.1, where this leaves 0.
    const expected = a.map((value, lane) => sign * value * b[lane]).map((product, lane) => product + c[lane]);
    f(0, 0);
    assert.deepEqual(a.slice(), expected);
  }
});
