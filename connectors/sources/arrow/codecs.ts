import { compressionRegistry, CompressionType } from "apache-arrow";
import { decompress } from "fzstd";
import { createRequire } from "node:module";
import type * as Lz4 from "lz4-napi";

/** A native module, so it loads with the first LZ4 buffer. It verifies the checksums that a frame has. */
let lz4: typeof Lz4 | undefined;

/** Arrow stores a buffer's length in the eight bytes before it, and the library hands over a view that starts after them. */
function statedLength({ buffer, byteOffset }: Uint8Array): number {
  return Number(new DataView(buffer).getBigInt64(byteOffset - 8, true));
}

function checked(packed: Uint8Array, out: Uint8Array): Uint8Array {
  if (out.length !== statedLength(packed)) throw new Error("a compressed buffer has the wrong length");
  // Typed arrays need their bytes aligned.
  return out.byteOffset % 8 === 0 ? out : out.slice();
}

function decodeLz4(packed: Uint8Array): Uint8Array {
  lz4 ??= createRequire(import.meta.url)("lz4-napi") as typeof Lz4;
  const out = lz4.decompressFrameSync(Buffer.from(packed.buffer, packed.byteOffset, packed.length));
  return checked(packed, new Uint8Array(out.buffer, out.byteOffset, out.length));
}

const decodeZstd = (packed: Uint8Array): Uint8Array => checked(packed, decompress(packed));

/** Lets the library read compressed bodies. The registry is global, so a host program's own codecs are kept. */
export function registerCodecs(): void {
  for (const [type, decode] of [
    [CompressionType.LZ4_FRAME, decodeLz4],
    [CompressionType.ZSTD, decodeZstd],
  ] as const) {
    const known = compressionRegistry.get(type);
    if (!known?.decode) compressionRegistry.set(type, { ...known, decode });
  }
}
