// V8 does not count shared buffers towards memory pressure, so on their own they pile up uncollected. An ordinary
// buffer of the same size is counted, and costs nothing while its pages stay untouched.
const standIns = new WeakMap<ArrayBufferLike, ArrayBuffer>();
const LEAST_REPORTED_BYTES = 1 << 18;

/** Tells the garbage collector the size of a shared buffer that this thread holds. */
export function reportMemory(buffer: ArrayBufferLike): void {
  if (buffer.byteLength < LEAST_REPORTED_BYTES || standIns.has(buffer)) return;
  standIns.set(buffer, new ArrayBuffer(buffer.byteLength));
}

/** Zeroed memory that workers read and write in place. */
export function sharedBuffer(bytes: number): SharedArrayBuffer {
  const buffer = new SharedArrayBuffer(bytes);
  reportMemory(buffer);
  return buffer;
}

export function sharedFloat64(length: number): Float64Array {
  return new Float64Array(sharedBuffer(8 * length));
}

// Below this, copying to a worker is cheaper than setting up shared memory.
const WORTH_SHARING = 1 << 15;

/** An array that workers will only read: shared when large, ordinary when small. */
export function inputFloat64(length: number): Float64Array {
  return length < WORTH_SHARING ? new Float64Array(length) : sharedFloat64(length);
}

/** As {@linkcode inputFloat64}, for whole numbers. */
export function inputInt32(length: number): Int32Array {
  return length < WORTH_SHARING ? new Int32Array(length) : new Int32Array(sharedBuffer(4 * length));
}

/** A copy of `values` that workers read in place, if it is large. */
export function inputCopy(values: Int32Array): Int32Array {
  const copy = inputInt32(values.length);
  copy.set(values);
  return copy;
}
