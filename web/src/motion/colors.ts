import { paletteOf } from "../display/colorMaps";
import type { Layer } from "./layers";
import type { Maps } from "./maps";

/** The layer's value at each point. */
export function valuesOf(layer: Layer, { fields }: Maps): Float32Array {
  const [first = new Float32Array(), second = first] = layer.needs.map((name) => fields[name]);
  return first.map((value, at) => layer.value(value, second[at] as number));
}

/** About the largest of the values, leaving out a few wild ones. NaN if there is none. */
export function topOf(layer: Layer, values: Float32Array): number {
  const known = values.filter(Number.isFinite).map(layer.cut ? Number : Math.abs);
  return known.sort()[Math.floor(known.length * (layer.cut ? 0.999 : 0.98))] ?? Number.NaN;
}

/** The values in colour, and clear where there are none. */
export function colored(
  layer: Layer,
  values: Float32Array,
  [low, high]: [number, number],
  width: number,
): ImageData {
  const image = new ImageData(width, values.length / width);
  const [pixels, palette] = [new Uint32Array(image.data.buffer), paletteOf(layer.colors)];
  for (let at = 0; at < values.length; at += 1) {
    const share = ((values[at] as number) - low) / (high - low);
    if (Number.isNaN(share) || (layer.cut && share < 0)) continue;
    pixels[at] = palette[Math.round(255 * Math.min(Math.max(share, 0), 1))] as number;
  }
  return image;
}
