// The kernels multiply and add in one instruction of "relaxed SIMD". For engines without it, such as Bun 1.3, a module
// is rewritten here to do so in two, which is one of the results that the standard allows.

const SIMD_PREFIX = 0xfd;
const VECTOR_TYPE = 0x7b;
const LOCAL_GET = 0x20;
const LOCAL_SET = 0x21;
const HEADER_BYTES = 8;
const TYPE_SECTION = 1;
const FUNCTION_SECTION = 3;
const CODE_SECTION = 10;

const F32 = { negate: 0xe1, add: 0xe4, multiply: 0xe6 };
const F64 = { negate: 0xed, add: 0xf0, multiply: 0xf2 };

/** The relaxed instructions that can be replaced, by opcode: a × b + c, and −a × b + c. */
const MULTIPLY_ADDS = new Map([
  [0x105, { lanes: F32, isNegated: false }],
  [0x106, { lanes: F32, isNegated: true }],
  [0x107, { lanes: F64, isNegated: false }],
  [0x108, { lanes: F64, isNegated: true }],
]);
const RELAXED_BYTES = 3;

/** A whole number in WebAssembly's encoding, LEB128: seven bits a byte, the lowest first. */
function encode(value: number): number[] {
  return value < 128 ? [value] : [value & 127 | 128, ...encode(value >>> 7)];
}

function withLength(bytes: readonly number[]): number[] {
  return [...encode(bytes.length), ...bytes];
}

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

/** The plain instructions for one of {@linkcode MULTIPLY_ADDS}. The term c waits in the local variable `spare`. */
function replacementAt(code: Uint8Array, at: number, spare: number): number[] | undefined {
  const relaxed = code[at] === SIMD_PREFIX && MULTIPLY_ADDS.get(new Reader(code, at + 1).integer());
  if (!relaxed) return undefined;
  const { lanes, isNegated } = relaxed;
  const simd = (opcode: number): number[] => [SIMD_PREFIX, ...encode(opcode)];
  const product = [...simd(lanes.multiply), ...isNegated ? simd(lanes.negate) : []];
  return [LOCAL_SET, ...encode(spare), ...product, LOCAL_GET, ...encode(spare), ...simd(lanes.add)];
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
    locals.push({ count: 1, type: VECTOR_TYPE });
    const code = [...encode(locals.length), ...locals.flatMap(({ count, type }) => [...encode(count), type])];
    while (!body.isDone) {
      const replacement = replacementAt(body.bytes, body.at, spare);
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
