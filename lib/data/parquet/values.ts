import { bytesOfSpan, type Physical, spansOf, type Values } from "./encodings.ts";
import type { Workspace } from "./workspace.ts";

/** What a column's stored values mean. An integer is a decimal of scale 0. */
export type Meaning =
  | { readonly kind: "decimal"; readonly scale: number; readonly isSigned: boolean }
  | { readonly kind: "timestamp"; readonly ticksPerMillisecond: number }
  | { readonly kind: "float" | "days" | "boolean" | "string" | "bytes" | "uuid" };

/** All that the decoder needs to know of a column. */
export interface Storage extends Physical {
  readonly meaning: Meaning;
  readonly isOptional: boolean;
}

/** Doubles in the kernel's memory. */
export interface Numbers {
  readonly at: number;
  /** How many are numbers above 2⁵³, or times that no Date holds and that have become NaN. */
  readonly outOfRange: number;
}

/** Up to this, a power of ten is exact. */
const MAX_EXACT_SCALE = 22;
/** A decimal of no more digits is what its double prints as. */
const SAFE_DIGITS = 15;

const lenientDecoder = new TextDecoder();
const strictDecoder = new TextDecoder("utf-8", { fatal: true });

function integerOf(bytes: Uint8Array, { type }: Physical, isSigned: boolean): bigint {
  const ordered = type.endsWith("BYTE_ARRAY") ? bytes : bytes.toReversed();
  let value = 0n;
  for (const byte of ordered) value = value << 8n | BigInt(byte);
  return isSigned ? BigInt.asIntN(8 * bytes.length, value) : value;
}

/** All digits of a decimal, without zeros at the end of its fraction. */
function decimalText(unscaled: bigint, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, "0");
  if (digits.replace(/^0+|0+$/g, "").length <= SAFE_DIGITS) return String(Number(`${unscaled}e-${scale}`));
  const fraction = digits.slice(-scale).replace(/0+$/, "");
  return `${unscaled < 0 ? "-" : ""}${digits.slice(0, -scale)}${fraction && "."}${fraction}`;
}

function hexOf(byte: number): string {
  return byte.toString(16).padStart(2, "0");
}

/** Old writers store text without saying so. Bytes that are not text are spelled out, so that no two values merge. */
function textOfBytes(bytes: Uint8Array): string {
  try {
    return strictDecoder.decode(bytes);
  } catch {
    return `0x${Array.from(bytes, hexOf).join("")}`;
  }
}

/** One value of a column of text, or of decimals that are read as text. */
export function textOf(bytes: Uint8Array, storage: Storage): string {
  const { meaning } = storage;
  if (meaning.kind === "decimal") return decimalText(integerOf(bytes, storage, meaning.isSigned), meaning.scale);
  if (meaning.kind === "uuid") {
    return Array.from(bytes, hexOf).join("").replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }
  return meaning.kind === "bytes" ? textOfBytes(bytes) : lenientDecoder.decode(bytes);
}

/** The number that 16 bits of IEEE 754 stand for. Node 22 has no `getFloat16`. */
function halfFloat(bits: number): number {
  const sign = bits >> 15 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}

function readFloats(space: Workspace, { at, count }: Values, width: number, to: number): void {
  const view = space.view({ at, length: count * width });
  const numbers = space.kernel.float64(to, count);
  if (width === 4) { for (let i = 0; i < count; i++) numbers[i] = view.getFloat32(4 * i, true); }
  else for (let i = 0; i < count; i++) numbers[i] = halfFloat(view.getUint16(2 * i, true));
}

/** Rounds correctly. The kernel leaves NaN in the rare cases that need all digits. */
function readDecimals(
  space: Workspace,
  values: Values,
  storage: Storage,
  { scale, isSigned }: Extract<Meaning, { kind: "decimal" }>,
  to: number,
): number {
  const { run } = space;
  const { at, count } = values;
  const divisor = Number(`1e${scale}`);
  const outOfRange = storage.type.endsWith("BYTE_ARRAY")
    ? run.readDecimals(spansOf(space, values, storage), count, divisor, to)
    : run[storage.type === "INT32" ? "readInt32s" : "readInt64s"](at, count, Number(isSigned), divisor, to);
  if (scale === 0 && outOfRange === 0) return 0;

  const numbers = space.kernel.float64(to, count);
  for (let i = 0; i < count; i++) {
    if (scale <= MAX_EXACT_SCALE && !Number.isNaN(numbers[i])) continue;
    const { width } = storage;
    const bytes = values.areSpans ? bytesOfSpan(space, at, i) : space.bytes({ at: at + i * width, length: width });
    numbers[i] = Number(`${integerOf(bytes, storage, isSigned)}e-${scale}`);
  }
  return outOfRange;
}

/** The values as doubles, with dates in milliseconds since 1970. The address is a multiple of 8. */
export function numbersOf(space: Workspace, values: Values, storage: Storage): Numbers {
  const { meaning, type, width } = storage;
  const { run } = space;
  const { at: from, count } = values;
  if (type === "DOUBLE" && from % 8 === 0) return { at: from, outOfRange: 0 };
  const at = space.reserve(8 * count);
  if (meaning.kind === "decimal") return { at, outOfRange: readDecimals(space, values, storage, meaning, at) };
  if (meaning.kind === "days") return { at, outOfRange: run.readDays(from, count, at) };
  if (type === "INT96") return { at, outOfRange: run.readInt96s(from, count, at) };
  if (meaning.kind === "timestamp") {
    return { at, outOfRange: run.readTimestamps(from, count, meaning.ticksPerMillisecond, at) };
  }
  if (type === "DOUBLE") space.bytes({ at, length: 8 * count }).set(space.bytes({ at: from, length: 8 * count }));
  else readFloats(space, values, width, at);
  return { at, outOfRange: 0 };
}
