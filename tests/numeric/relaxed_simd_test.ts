import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { withoutRelaxedSimd } from "../../lib/numeric/relaxed_simd.ts";

const section = (id, ...bytes) => [id, bytes.length, ...bytes];
const load = (address) => [0x41, address, 0xfd, 0x00, 0, 0];

/**
 * A module whose function "f" has two parameters and a local variable, and stores at address 0 what a relaxed
 * instruction makes of the first `operands` vectors there.
 */
function moduleWith(opcode, operands = 3) {
  const loads = [0, 16, 32].slice(0, operands).flatMap(load);
  const body = [1, 1, 0x7f, 0x41, 0, ...loads, 0xfd, opcode, 2, 0xfd, 0x0b, 0, 0, 0x0b];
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

Deno.test("the other relaxed instructions give the engine's own result, where the standard fixes it", () => {
  const random = new Random(1);
  const below = (limit) => () => Math.floor(limit * random.uniform());
  const bytesOf = (draw) => Uint8Array.from({ length: 16 }, draw);
  const any = () => bytesOf(below(256));
  const floats = () => new Uint8Array(Float32Array.from({ length: 4 }, () => 500 * random.uniform() - 250).buffer);
  const mask = () => new Uint8Array(BigInt64Array.from({ length: 2 }, () => BigInt(-below(2)())).buffer);
  const cases = [
    [0x80, any, () => bytesOf(below(16))],
    [0x81, floats],
    [0x8b, any, any, mask],
    [0x8c, any, any, mask],
    [0x93, any, () => bytesOf(below(128)), any],
  ];
  for (const [opcode, ...draws] of cases) {
    const relaxed = moduleWith(opcode, draws.length);
    const { bytes, replaced } = withoutRelaxedSimd(relaxed);
    assert.equal(replaced, 1);
    const instances = [relaxed, bytes].map((module) =>
      new WebAssembly.Instance(new WebAssembly.Module(module)).exports
    );
    for (let trial = 0; trial < 20; trial++) {
      const operands = draws.flatMap((draw) => [...draw()]);
      const [expected, actual] = instances.map(({ f, m }) => {
        new Uint8Array(m.buffer).set(operands);
        f(0, 0);
        return new Uint8Array(m.buffer, 0, 16);
      });
      assert.deepEqual(actual, expected, `opcode ${opcode}`);
    }
  }
});
