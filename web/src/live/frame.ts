import { decodeMaps, type Maps } from "../motion/maps";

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
  pixels: Uint8Array;
  maps: Maps | null;
}

export function decodeFrame(message: ArrayBuffer): Frame {
  const length = new DataView(message).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(message, 4, length)));
  const pixels = new Uint8Array(message, 4 + length, header.x.count * header.z.count);
  const rest = () => message.slice(4 + length + pixels.length);
  return { ...header, pixels, maps: header.maps ? decodeMaps(header.maps, rest()) : null };
}

/** The envelope that a byte stands for, in dB. */
export function decibels(frame: Frame, byte: number): number {
  return byte === 0 ? -Infinity : 20 * Math.log10(frame.peak) + (byte - 255) * frame.step;
}
