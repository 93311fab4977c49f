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
}

export function decodeFrame(message: ArrayBuffer): Frame {
  const length = new DataView(message).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(message, 4, length)));
  return { ...header, pixels: new Uint8Array(message, 4 + length) };
}

/** The envelope that a byte stands for, in dB. */
export function decibels(frame: Frame, byte: number): number {
  return byte === 0 ? -Infinity : 20 * Math.log10(frame.peak) + (byte - 255) * frame.step;
}
