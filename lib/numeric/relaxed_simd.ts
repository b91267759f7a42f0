// The kernels use "relaxed SIMD": instructions, such as a multiply-add, whose result may depend on the processor. For
// engines without it, such as Bun 1.3, a module is rewritten here to give one of the allowed results in plain SIMD.

const SIMD_PREFIX = 0xfd;
const VECTOR_TYPE = 0x7b;
const LOCAL_GET = 0x20;
const LOCAL_SET = 0x21;
const I32_CONSTANT = 0x41;
const RELAXED_BYTES = 3;
const HEADER_BYTES = 8;
const TYPE_SECTION = 1;
const FUNCTION_SECTION = 3;
const CODE_SECTION = 10;

// Opcodes of plain SIMD.
const I8 = { swizzle: 0x0e, select: 0x52 };
const I16 = { shiftLeft: 0x8b, shiftRight: 0x8c };
const I32 = { add: 0xae, dotPairs: 0xba, truncate: 0xf8 };
const F32 = { negate: 0xe1, add: 0xe4, multiply: 0xe6 };
const F64 = { negate: 0xed, add: 0xf0, multiply: 0xf2 };

/** Plain instructions that may use {@linkcode SPARE_LOCALS} local variables, from the one numbered `spare` on. */
type Replacement = (spare: number) => number[];
const SPARE_LOCALS = 3;

/** A whole number in WebAssembly's encoding, LEB128: seven bits a byte, the lowest first. */
function encode(value: number): number[] {
  return value < 128 ? [value] : [value & 127 | 128, ...encode(value >>> 7)];
}

function withLength(bytes: readonly number[]): number[] {
  return [...encode(bytes.length), ...bytes];
}

const simd = (...opcodes: number[]): number[] => opcodes.flatMap((opcode) => [SIMD_PREFIX, ...encode(opcode)]);
const get = (local: number): number[] => [LOCAL_GET, ...encode(local)];
const set = (local: number): number[] => [LOCAL_SET, ...encode(local)];

/** a × b + c, where `product` makes the first term. */
function multiplyAdd(c: number, product: number[], add: number): number[] {
  return [...set(c), ...simd(...product), ...get(c), ...simd(add)];
}

/** Adds to each lane of c the four products of the bytes of a and b in that lane. */
function dotAdd(spare: number): number[] {
  const [a, b, c] = [spare, spare + 1, spare + 2];
  const byEight = (shift: number): number[] => [I32_CONSTANT, 8, ...simd(shift)];
  const oddBytes = (local: number): number[] => [...get(local), ...byEight(I16.shiftRight)];
  const evenBytes = (local: number): number[] => [...get(local), ...byEight(I16.shiftLeft), ...byEight(I16.shiftRight)];
  const addProducts = (bytes: typeof get): number[] => [...bytes(a), ...bytes(b), ...simd(I32.dotPairs, I32.add)];
  return [...set(c), ...set(b), ...set(a), ...get(c), ...addProducts(evenBytes), ...addProducts(oddBytes)];
}

/** By the opcode of the relaxed instruction. */
const REPLACEMENTS = new Map<number, Replacement>([
  [0x100, () => simd(I8.swizzle)], // i8x16.relaxed_swizzle
  [0x101, () => simd(I32.truncate)], // i32x4.relaxed_trunc_f32x4_s
  [0x105, (c) => multiplyAdd(c, [F32.multiply], F32.add)], // f32x4.relaxed_madd
  [0x106, (c) => multiplyAdd(c, [F32.multiply, F32.negate], F32.add)], // f32x4.relaxed_nmadd
  [0x107, (c) => multiplyAdd(c, [F64.multiply], F64.add)], // f64x2.relaxed_madd
  [0x108, (c) => multiplyAdd(c, [F64.multiply, F64.negate], F64.add)], // f64x2.relaxed_nmadd
  [0x10b, () => simd(I8.select)], // i32x4.relaxed_laneselect
  [0x10c, () => simd(I8.select)], // i64x2.relaxed_laneselect
  [0x113, dotAdd], // i32x4.relaxed_dot_i8x16_i7x16_add_s
]);

class Reader {
  constructor(readonly bytes: Uint8Array, public at = 0) {}

  get isDone(): boolean {
    return this.at >= this.bytes.length;
  }

  integer(): number {
    const byte = this.bytes[this.at++];
    return byte >= 128 ? byte - 128 + 128 * this.integer() : byte;
  }

  /** Bytes that are preceded by their number. */
  block(): Uint8Array {
    const length = this.integer();
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  /** Items that are preceded by their number. */
  list<Item>(readItem: () => Item): Item[] {
    return Array.from({ length: this.integer() }, readItem);
  }
}

/** The number of parameters of each function type. */
function parameterCounts(section: Reader): number[] {
  return section.list(() => {
    section.at++; // The mark of a function type.
    const parameters = section.block();
    section.block(); // The results.
    return parameters.length;
  });
}

function replacementAt(code: Uint8Array, at: number): Replacement | undefined {
  return code[at] === SIMD_PREFIX ? REPLACEMENTS.get(new Reader(code, at + 1).integer()) : undefined;
}

/**
 * The same module in plain SIMD, and how many instructions were replaced. They are found by their bytes, which a
 * constant could have too; so the build of the kernels holds that count against the compiler's own.
 */
export function withoutRelaxedSimd(module: Uint8Array): { bytes: Uint8Array<ArrayBuffer>; replaced: number } {
  let replaced = 0;
  const rewriteFunction = (body: Reader, parameterCount: number): number[] => {
    const locals = body.list(() => ({ count: body.integer(), type: body.integer() }));
    const spare = locals.reduce((total, { count }) => total + count, parameterCount);
    locals.push({ count: SPARE_LOCALS, type: VECTOR_TYPE });
    const code = [...encode(locals.length), ...locals.flatMap(({ count, type }) => [...encode(count), type])];
    while (!body.isDone) {
      const replacement = replacementAt(body.bytes, body.at)?.(spare);
      code.push(...replacement ?? [body.bytes[body.at]]);
      body.at += replacement ? RELAXED_BYTES : 1;
      if (replacement) replaced++;
    }
    return withLength(code);
  };

  const parts = [[...module.subarray(0, HEADER_BYTES)]];
  let parametersByType: number[] = [];
  let parametersByFunction: number[] = [];
  for (const reader = new Reader(module, HEADER_BYTES); !reader.isDone;) {
    const id = reader.integer();
    const section = new Reader(reader.block());
    let contents = [...section.bytes];
    if (id === TYPE_SECTION) parametersByType = parameterCounts(section);
    if (id === FUNCTION_SECTION) parametersByFunction = section.list(() => parametersByType[section.integer()]);
    if (id === CODE_SECTION) {
      const count = encode(section.integer());
      const bodies = parametersByFunction.map((parameters) => rewriteFunction(new Reader(section.block()), parameters));
      contents = [...count, ...bodies.flat()];
    }
    parts.push([id], withLength(contents));
  }
  return { bytes: Uint8Array.from(parts.flat()), replaced };
}

/** Compiles a kernel, with relaxed SIMD if the engine has it. */
export function compileKernel(module: Uint8Array<ArrayBuffer>): WebAssembly.Module {
  try {
    return new WebAssembly.Module(module);
  } catch (error) {
    if (!(error instanceof WebAssembly.CompileError)) throw error;
    return new WebAssembly.Module(withoutRelaxedSimd(module).bytes);
  }
}
