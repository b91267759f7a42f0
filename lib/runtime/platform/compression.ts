// Every runtime has Node's zlib.

type Decompress = (bytes: Uint8Array, size: number) => Uint8Array;
type Expand = (bytes: Uint8Array, options: { chunkSize: number; maxOutputLength: number }) => Uint8Array;

const LEAST_CHUNK_BYTES = 64;

/** The runtime's own decompressors, which throw past `size` bytes. Older runtimes lack Zstandard. */
export function decompressors(): { gzip: Decompress; brotli: Decompress; zstd?: Decompress } {
  const zlib = process.getBuiltinModule("node:zlib");
  // One chunk for all the output saves joining several.
  const sized = (expand: Expand): Decompress => (bytes, size) =>
    expand(bytes, { chunkSize: size + LEAST_CHUNK_BYTES, maxOutputLength: size });
  const zstd = zlib.zstdDecompressSync && sized(zlib.zstdDecompressSync);
  return { gzip: sized(zlib.gunzipSync), brotli: sized(zlib.brotliDecompressSync), zstd };
}

/**
 * Inflates gzip data only as fast as the output is taken, so memory stays flat however far the data expand. `consumed`
 * counts the compressed bytes so far.
 */
export async function* gunzip(chunks: Iterable<Uint8Array>): AsyncGenerator<{ bytes: Uint8Array; consumed: number }> {
  const { Readable } = process.getBuiltinModule("node:stream");
  const inflater = process.getBuiltinModule("node:zlib").createGunzip({ chunkSize: 1 << 16 });
  const source = Readable.from(chunks, { highWaterMark: 1 }).on("error", (error) => inflater.destroy(error));
  try {
    for await (const bytes of source.pipe(inflater)) yield { bytes, consumed: inflater.bytesWritten };
  } finally {
    source.destroy();
  }
}

/** Whether {@linkcode gunzip} threw `error` because of the data. */
export function isGzipError(error: unknown): error is Error {
  return String((error as { code?: string }).code).startsWith("Z_");
}

/** The CRC-32 of `bytes`, continued from that of the bytes before them. */
export function crc32(bytes: Uint8Array, previous: number): number {
  return process.getBuiltinModule("node:zlib").crc32(bytes, previous);
}
