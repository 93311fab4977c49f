import type { Layer } from "./layers";
import type { Maps } from "./maps";

const tables = new Map<string[], Uint32Array>();

/** 256 opaque pixels that run through the colours. */
function table(colors: string[]): Uint32Array {
  const stops = colors.map((color) => Number.parseInt(color.slice(1), 16));
  const made = new Uint32Array(256).map((_, index) => {
    const place = (index / 255) * (stops.length - 1);
    const [from, to] = [stops[Math.floor(place)] ?? 0, stops[Math.ceil(place)] ?? 0];
    const part = (shift: number) =>
      Math.round(((from >> shift) & 255) * (1 - (place % 1)) + ((to >> shift) & 255) * (place % 1));
    return 0xff000000 | (part(0) << 16) | (part(8) << 8) | part(16);
  });
  tables.set(colors, made);
  return made;
}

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
  const [pixels, colors] = [new Uint32Array(image.data.buffer), tables.get(layer.colors)];
  const palette = colors ?? table(layer.colors);
  for (let at = 0; at < values.length; at += 1) {
    const share = ((values[at] as number) - low) / (high - low);
    if (Number.isNaN(share) || (layer.cut && share < 0)) continue;
    pixels[at] = palette[Math.round(255 * Math.min(Math.max(share, 0), 1))] as number;
  }
  return image;
}
