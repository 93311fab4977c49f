import { decibels, type Frame } from "../live/frame";
import { COLOR_MAPS, type ColorMap, paletteOf } from "./colorMaps";

/** One viewer's own display settings. Levels are in dB, and `timeGain` runs from top to bottom. */
export interface Display {
  gain: number;
  dynamicRange: number;
  timeGain: number[];
  colorMap: ColorMap;
  /** `layer` names what the colour shows, and `zoom` multiplies its usual range. */
  overlay: { layer: string; marks: "none" | "arrows" | "particles"; zoom: number; opacity: number };
}

export const DEFAULT_DISPLAY: Display = {
  gain: 0,
  dynamicRange: 50,
  timeGain: [0, 0, 0, 0, 0, 0],
  colorMap: "grey",
  overlay: { layer: "", marks: "arrows", zoom: 1, opacity: 0.9 },
};

/**
 * The level that shows as white at a gain of 0, in dB. It puts speckle at a middle grey, even
 * where the brightest thing in the frame is the transmit pulse or one strong wire. Only some
 * cuts of a volume may have come, so its white is its peak.
 */
export function whiteLevel(frame: Frame): number {
  const counts = new Uint32Array(256);
  for (const byte of frame.pixels) counts[byte] = (counts[byte] ?? 0) + 1;
  let byte = 255;
  for (let above = 0; byte > 1 && above < frame.pixels.length / 4; byte -= 1) {
    above += counts[byte] ?? 0;
  }
  const peak = decibels(frame, 255);
  if (frame.y) return peak;
  return Math.min(Math.max(decibels(frame, byte) + 28, peak - 20), peak);
}

/** The time-gain at a share of the image's height. */
export function timeGainAt(points: number[], share: number): number {
  const position = share * (points.length - 1);
  const below = Math.floor(position);
  const from = points[below] ?? 0;
  return from + (position - below) * ((points[below + 1] ?? from) - from);
}

/** Fill `image` with the frame's grey levels. */
export function paint(frame: Frame, white: number, display: Display, image: ImageData): void {
  const { pixels } = frame;
  const [width, height] = [frame.x.count, frame.z.count];
  const target = new Uint32Array(image.data.buffer);
  const colors = paletteOf(COLOR_MAPS[display.colorMap]);
  const palette = new Uint32Array(256).fill(colors[0] as number);
  const slope = 255 / display.dynamicRange;
  const lowest = decibels(frame, 1) - white + display.gain;
  let painted: number | null = null;
  for (let row = 0; row < height; row += 1) {
    const gain = timeGainAt(display.timeGain, row / Math.max(height - 1, 1));
    if (gain !== painted) {
      for (let byte = 1; byte < 256; byte += 1) {
        const grey = 255.5 + slope * (lowest + gain + (byte - 1) * frame.step);
        palette[byte] = colors[Math.min(Math.max(grey, 0), 255) | 0] as number;
      }
      painted = gain;
    }
    for (let at = row * width, end = at + width; at < end; at += 1) {
      target[at] = palette[pixels[at] as number] as number;
    }
  }
}
