import type { CompressionCodec } from "npm:hyparquet@1.33.0";
import { fromPackages } from "../../runtime/packages.ts";
import { decompressors } from "../../runtime/platform.ts";
import { ensure, type Region, type Workspace } from "./workspace.ts";

/** Expands a page to the `size` that its header gives. */
export type Decompress = (space: Workspace, page: Region, size: number) => Region;

const FAULT = "a page does not decompress";

function inKernel(name: "snappy" | "lz4"): Decompress {
  return (space, page, size) => {
    const at = space.reserve(size);
    ensure(space.run[name](page.at, page.length, at, size), FAULT);
    return { at, length: size };
  };
}

function outsideKernel(expand: (bytes: Uint8Array, size: number) => Uint8Array): Decompress {
  return (space, page, size) => {
    const at = space.reserve(size);
    const bytes = expand(space.bytes(page), size);
    ensure(bytes.length === size, FAULT);
    space.kernel.bytes(at, size).set(bytes);
    return { at, length: size };
  };
}

/** The kernel's or the runtime's decompressor where there is one, as they are several times faster. */
export async function loadCodec(codec: CompressionCodec): Promise<Decompress | undefined> {
  if (codec === "UNCOMPRESSED") return (_, page) => page;
  if (codec === "SNAPPY") return inKernel("snappy");
  if (codec === "LZ4_RAW") return inKernel("lz4");
  const { gzip, brotli, zstd } = decompressors();
  const native: Partial<Record<CompressionCodec, typeof gzip>> = { GZIP: gzip, BROTLI: brotli, ZSTD: zstd };
  if (native[codec]) return outsideKernel(native[codec]);
  const { compressors } = await fromPackages(
    "read Parquet of this compression",
    ["hyparquet-compressors@1.1.2"],
    import("npm:hyparquet-compressors@1.1.2"),
  );
  const expand = compressors[codec];
  return expand && outsideKernel(expand);
}
