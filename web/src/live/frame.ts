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
}

export function decodeFrame(message: ArrayBuffer): Frame {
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
  const pixels = take(header.whole ? size : 0);
  const maps = header.maps ? decodeMaps(header.maps, message.slice(at)) : null;
  return { ...header, pixels, cuts, maps };
}

/** The envelope that a byte stands for, in dB. */
export function decibels(frame: Frame, byte: number): number {
  return byte === 0 ? -Infinity : 20 * Math.log10(frame.peak) + (byte - 255) * frame.step;
}
