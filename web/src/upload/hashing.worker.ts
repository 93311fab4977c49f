// The browser's own SHA-256 needs the whole file in memory, and is missing under plain HTTP.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";

const PIECE_SIZE = 8 << 20;

/** Answers a file with its SHA-256, or with null if it cannot be read. */
self.onmessage = async ({ data: file }: MessageEvent<File>) => {
  const digest = sha256.create();
  try {
    for (let start = 0; start < file.size; start += PIECE_SIZE) {
      digest.update(new Uint8Array(await file.slice(start, start + PIECE_SIZE).arrayBuffer()));
    }
    postMessage(bytesToHex(digest.digest()));
  } catch {
    postMessage(null);
  }
};
