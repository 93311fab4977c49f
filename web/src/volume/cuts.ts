import type { Axis, Frame } from "../live/frame";

/** (x, y, z) in m. */
export type Vector = [number, number, number];
export type Name = "x" | "y" | "z";

/** A plane of pixels from `origin`, or else the volume's maximum `along` an axis. */
export interface Cut {
  along: Name | null;
  origin: Vector;
  across: Vector;
  down: Vector;
  width: number;
  height: number;
}

export type Volume = Frame & { y: Axis };

export interface Turn {
  azimuth: number;
  elevation: number;
}

export const NAMES = ["x", "y", "z"] as const;
/** Each slice's horizontal axis, its vertical one, and the one that it is cut across. */
export const SLICES = [
  ["x", "z", "y"],
  ["y", "z", "x"],
  ["x", "y", "z"],
] as const;
const OBLIQUE_SIDE = 160;

export const vector = (part: (name: Name, place: number) => number) => NAMES.map(part) as Vector;
export const lengthOf = ({ step, count }: Axis) => step * count;
export const middleOf = ({ start, step, count }: Axis) => start + step * (count >> 1);

/** The screen's right, its down, and the line of sight. With no turn they are x, z and y. */
export function bearings({ azimuth, elevation }: Turn): [Vector, Vector, Vector] {
  const [a, b] = [Math.cos(azimuth), Math.sin(azimuth)];
  const [c, d] = [Math.cos(elevation), Math.sin(elevation)];
  return [
    [a, b, 0],
    [b * d, -a * d, c],
    [-b * c, a * c, d],
  ];
}

/** The three slices through a point, or the three projections. */
export function orthogonal(volume: Volume, point: Vector, project: boolean): Cut[] {
  return SLICES.map(([first, second, normal]) => ({
    along: project ? normal : null,
    origin: vector((name, place) => (name === normal ? (point[place] ?? 0) : volume[name].start)),
    across: vector((name) => (name === first ? volume[name].step : 0)),
    down: vector((name) => (name === second ? volume[name].step : 0)),
    width: volume[first].count,
    height: volume[second].count,
  }));
}

/** A square slice about a point. Its middle pixel is that point. */
export function oblique(volume: Volume, point: Vector, turn: Turn): Cut {
  const step = Math.max(...NAMES.map((name) => lengthOf(volume[name]))) / OBLIQUE_SIDE;
  const [right, below] = bearings(turn);
  const across = vector((_, n) => step * (right[n] ?? 0));
  const down = vector((_, n) => step * (below[n] ?? 0));
  const corner = (n: number) => (OBLIQUE_SIDE / 2) * ((across[n] ?? 0) + (down[n] ?? 0));
  const origin = vector((_, n) => (point[n] ?? 0) - corner(n));
  return { along: null, origin, across, down, width: OBLIQUE_SIDE, height: OBLIQUE_SIDE };
}

/** Call `visit` with each pixel of a plane that lies in the volume, and its nearest voxel. */
function walk(volume: Volume, cut: Cut, visit: (pixel: number, voxel: number) => void): void {
  const axes = [volume.x, volume.y, volume.z];
  for (let pixel = 0; pixel < cut.width * cut.height; pixel += 1) {
    const [column, row] = [pixel % cut.width, Math.floor(pixel / cut.width)];
    let voxel = 0;
    for (let n = 2; n >= 0; n -= 1) {
      const { start, step, count } = axes[n] as Axis;
      const at = (cut.origin[n] ?? 0) + column * (cut.across[n] ?? 0) + row * (cut.down[n] ?? 0);
      const index = Math.round((at - start) / step);
      voxel = index < 0 || index >= count ? Number.NaN : voxel * count + index;
    }
    if (voxel >= 0) visit(pixel, voxel);
  }
}

/** Cut a whole volume, as the server cuts a live one. */
export function pixelsOf(volume: Volume, cut: Cut): Uint8Array {
  const [source, pixels] = [volume.pixels, new Uint8Array(cut.width * cut.height)];
  if (!cut.along) {
    walk(volume, cut, (pixel, voxel) => {
      pixels[pixel] = source[voxel] as number;
    });
    return pixels;
  }
  const [width, depth] = [volume.x.count, volume.y.count];
  const strides = { x: [0, 1, depth], y: [1, 0, width], z: [1, width, 0] }[cut.along] as Vector;
  for (let line = 0; line * width < source.length; line += 1) {
    const first = (line % depth) * strides[1] + Math.floor(line / depth) * strides[2];
    for (let x = 0; x < width; x += 1) {
      const [at, value] = [first + x * strides[0], source[line * width + x] as number];
      if (value > (pixels[at] as number)) pixels[at] = value;
    }
  }
  return pixels;
}

/** The slice across an axis at a position in m, as an image. A live volume must have come whole. */
export function sliceOf(volume: Volume, [normal, at]: [Name, number]): Frame {
  const place = SLICES.findIndex((names) => names[2] === normal);
  const [first, second] = SLICES[place] ?? SLICES[0];
  const pixels = pixelsOf(volume, orthogonal(volume, [at, at, at], false)[place] as Cut);
  return { ...volume, x: volume[first], y: null, z: volume[second], pixels, maps: null };
}

/** The position of the point of an axis that is nearest to another. */
export const snapped = ({ start, step }: Axis, at: number) =>
  start + step * Math.round((at - start) / step);

/** A volume's maps on its slice along x and z. */
export function mapsOf(volume: Volume, cut: Cut): Frame["maps"] {
  if (!volume.maps || cut.along) return null;
  const fields = Object.entries(volume.maps.fields).map(([name, values]) => {
    if (values.length < volume.pixels.length) return [name, values];
    const plane = new Float32Array(cut.width * cut.height);
    walk(volume, cut, (pixel, voxel) => {
      plane[pixel] = values[voxel] as number;
    });
    return [name, plane];
  });
  return { ...volume.maps, fields: Object.fromEntries(fields) };
}
