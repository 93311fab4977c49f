import type { LiveEcg } from "../ecg/trace";
import { decodeMaps, type Maps } from "../motion/maps";
import type { Cut } from "../volume/cuts";

/** `count` positions, `step` apart from `start`, in metres. */
export interface Axis {
  start: number;
  step: number;
  count: number;
}

/** One live image. docs/api.md describes the message. */
export interface Frame {
  number: number;
  revision: number;
  x: Axis;
  z: Axis;
  peak: number;
  step: number;
  processing: number;
  latency: number | null;
  /** A volume has it. */
  y?: Axis | null;
  /** Of a live volume, these are empty unless the whole of it was asked for. */
  pixels: Uint8Array;
  cuts?: Uint8Array[];
  maps: Maps | null;
  /** A live frame has these: when it began, the ECG if that is on, and a size if it came as a JPEG. */
  time?: number;
  ecg?: LiveEcg | null;
  jpeg?: number | null;
  /** About a live image. Its maps have their own. */
  warnings?: string[];
}

export async function decodeFrame(message: ArrayBuffer): Promise<Frame> {
  const length = new DataView(message).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(message, 4, length)));
  let at = 4 + length;
  const take = (count: number) => {
    at += count;
    return new Uint8Array(message, at - count, count);
  };
  const size = header.x.count * (header.y?.count ?? 1) * header.z.count;
  const cuts = header.cuts.map(({ along, width, height }: Cut) =>
    take(along ? size / header[along].count : width * height),
  );
  const pixels = header.jpeg
    ? await fromJpeg(take(header.jpeg), header.x.count, header.z.count)
    : take(header.whole ? size : 0);
  const maps = header.maps ? decodeMaps(header.maps, message.slice(at)) : null;
  return { ...header, pixels, cuts, maps };
}

async function fromJpeg(jpeg: Uint8Array<ArrayBuffer>, width: number, height: number) {
  const bitmap = await createImageBitmap(new Blob([jpeg]), { colorSpaceConversion: "none" });
  const context = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  context?.drawImage(bitmap, 0, 0, width, height);
  bitmap.close();
  const colors = context?.getImageData(0, 0, width, height).data.buffer ?? new ArrayBuffer();
  return new Uint8Array(new Uint32Array(colors)); // The low byte of each is its red.
}

/** The envelope that a byte stands for, in dB. */
export function decibels(frame: Frame, byte: number): number {
  return byte === 0 ? -Infinity : 20 * Math.log10(frame.peak) + (byte - 255) * frame.step;
}
