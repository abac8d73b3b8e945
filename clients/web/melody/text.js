const SNIFFED_BYTES = 64;

/**
 * Decode UTF-8 or UTF-16, with or without a byte-order mark. What is neither is taken for a legacy code page.
 * @param {Uint8Array} bytes
 */
export function decodeText(bytes, legacy = "windows-1252") {
  const start = bytes.subarray(0, SNIFFED_BYTES);
  // Text in UTF-16 that is mostly ASCII has a zero in every other byte.
  const [evenZeros, oddZeros] = [0, 1].map(
    (side) => start.filter((byte, at) => !byte && at % 2 === side).length,
  );
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder("utf-16be").decode(bytes);
  if (Math.abs(oddZeros - evenZeros) > start.length / 4) {
    return new TextDecoder(oddZeros > evenZeros ? "utf-16le" : "utf-16be").decode(bytes);
  }
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    // An editor may have put UTF-8's mark before text that is not UTF-8.
    return new TextDecoder(legacy).decode(bytes.subarray(bytes[0] === 0xef && bytes[1] === 0xbb ? 3 : 0));
  }
}
