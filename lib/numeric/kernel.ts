import { compileKernel } from "./relaxed_simd.ts";

const PAGE_BYTES = 65_536;
const MOST_PAGES = 65_536;
// The first page is left to the module's own constants.
const SCRATCH_START = PAGE_BYTES;

// The scratch instance never gives memory back, so matrices of more columns than this get an instance of their own.
const MOST_SCRATCH_COLUMNS = 1024;

export function roundUp(size: number, multiple: number): number {
  return Math.ceil(size / multiple) * multiple;
}

/** Rounds up to a multiple of 4: the kernels work on blocks of four rows and columns. */
export function padded(size: number): number {
  return (size + 3) & ~3;
}

/** A running WebAssembly module and its scratch memory. */
export class Kernel<Functions> {
  readonly run: Functions;
  readonly memory: WebAssembly.Memory;

  /** A module that is built to share its memory among threads runs in `shared`, or in a new one. */
  constructor(module: WebAssembly.Module, shared?: WebAssembly.Memory) {
    const isSharing = WebAssembly.Module.imports(module).length > 0;
    const imports = isSharing
      ? { env: { memory: shared ?? new WebAssembly.Memory({ initial: 1, maximum: MOST_PAGES, shared: true }) } }
      : undefined;
    const { exports } = new WebAssembly.Instance(module, imports);
    this.run = exports as Functions;
    this.memory = exports.memory as WebAssembly.Memory;
  }

  /**
   * Divides the scratch memory into regions of the given sizes in bytes and returns their addresses, aligned to 64.
   * Replaces the previous layout, does not clear it, and may detach views taken earlier.
   */
  layout<Name extends string>(sizes: Record<Name, number>): Record<Name, number> {
    const addresses = {} as Record<Name, number>;
    let end = SCRATCH_START;
    for (const name in sizes) {
      addresses[name] = end;
      end += Math.ceil(sizes[name] / 64) * 64;
    }
    if (end > 2 ** 32 - PAGE_BYTES) {
      throw new RangeError(
        `Cannot reserve ${(end / 1e9).toFixed(1)} GB of working memory: the limit is 4 GB; use fewer rows or columns`,
      );
    }
    // One spare page lets vector loads run past the last region.
    const missing = Math.ceil(end / PAGE_BYTES) + 1 - this.memory.buffer.byteLength / PAGE_BYTES;
    if (missing > 0) this.memory.grow(missing);
    return addresses;
  }

  /** Writes a matrix with its rows `stride` doubles apart, and zeros between them. */
  writeMatrix(address: number, matrix: { rows: number; columns: number; values: Float64Array }, stride: number): void {
    const { rows, columns, values } = matrix;
    const target = this.float64(address, rows * stride).fill(0);
    for (let i = 0; i < rows; i++) target.set(values.subarray(i * columns, (i + 1) * columns), i * stride);
  }

  float64(address: number, length: number): Float64Array {
    return new Float64Array(this.memory.buffer, address, length);
  }

  float32(address: number, length: number): Float32Array {
    return new Float32Array(this.memory.buffer, address, length);
  }

  int32(address: number, length: number): Int32Array {
    return new Int32Array(this.memory.buffer, address, length);
  }

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.memory.buffer, address, length);
  }
}

/** A built kernel, compiled on first use. */
export class KernelModule<Functions> {
  readonly #base64: string;
  #module?: WebAssembly.Module;
  #scratch?: Kernel<Functions>;
  #spare?: WeakRef<Kernel<Functions>>;

  constructor(base64: string) {
    this.#base64 = base64;
  }

  /** This thread's reusable instance, for small tiles. Anyone may overwrite it, so never hold it across an `await`. */
  scratch(): Kernel<Functions> {
    this.#scratch ??= this.create();
    return this.#scratch;
  }

  /** The instance for work on a square matrix of `size` columns. */
  instanceFor(size: number): Kernel<Functions> {
    return size > MOST_SCRATCH_COLUMNS ? this.create() : this.scratch();
  }

  /** A private instance, which holds old contents. Fresh memory is dear, so hand it to {@linkcode giveBack} after use. */
  borrow(): Kernel<Functions> {
    const kernel = this.#spare?.deref() ?? this.create();
    this.#spare = undefined;
    return kernel;
  }

  /** Offers an instance to the next borrower, unless the garbage collector comes first. */
  giveBack(kernel: Kernel<Functions>): void {
    this.#spare = new WeakRef(kernel);
  }

  /** A private instance, for large or lasting contents. Its memory is freed with it. */
  create(shared?: WebAssembly.Memory): Kernel<Functions> {
    this.#module ??= compileKernel(Uint8Array.from(atob(this.#base64), (letter) => letter.charCodeAt(0)));
    return new Kernel(this.#module, shared);
  }
}
