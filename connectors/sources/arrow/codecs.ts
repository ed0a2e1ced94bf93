import { compressionRegistry, CompressionType } from "apache-arrow";
import { decompress } from "fzstd";
import { createRequire } from "node:module";

// The package ships no types.
const lz4 = createRequire(import.meta.url)("lz4js") as { decompressFrame(packed: Uint8Array, out: Uint8Array): number };

/** Arrow stores a buffer's length in the eight bytes before it, and the library hands over a view that starts after them. */
function statedLength({ buffer, byteOffset }: Uint8Array): number {
  return Number(new DataView(buffer).getBigInt64(byteOffset - 8, true));
}

function checkLength(packed: Uint8Array, length: number): void {
  if (length !== statedLength(packed)) throw new Error("a compressed buffer has the wrong length");
}

function decodeLz4(packed: Uint8Array): Uint8Array {
  const out = new Uint8Array(statedLength(packed));
  checkLength(packed, lz4.decompressFrame(packed, out));
  return out;
}

function decodeZstd(packed: Uint8Array): Uint8Array {
  const out = decompress(packed);
  checkLength(packed, out.length);
  // Typed arrays need their bytes aligned.
  return out.byteOffset % 8 === 0 ? out : out.slice();
}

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
