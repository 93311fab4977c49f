import type { Extent } from "./screen";

/** A place on the image, (x, z) in mm. */
export type Point = [number, number];

/** How much larger the image is than when it fits, and the place that is in the middle. */
export interface Lens {
  zoom: number;
  centre: Point | null;
}

export const FIT: Lens = { zoom: 1, centre: null };
export const MOST_ZOOM = 32;

export const clamp = (value: number, low: number, high: number) =>
  Math.min(Math.max(value, low), high);

export function zoomed(lens: Lens, factor: number): Lens {
  const zoom = clamp(lens.zoom * factor, 1, MOST_ZOOM);
  return zoom < 1.001 ? FIT : { ...lens, zoom };
}

/** The part of `field` that a room of so many pixels shows, and the pixels in a mm. */
export function look(lens: Lens, field: Extent, room: Point): { view: Extent; scale: number } {
  const sides = [field.x, field.z];
  const fits = sides.map(([from, to], axis) => (room[axis] as number) / (to - from));
  const scale = lens.zoom * Math.min(...fits);
  const [x, z] = sides.map(([from, to], axis): Point => {
    const half = (room[axis] as number) / scale / 2;
    if (2 * half >= to - from - 1e-9) return [from, to];
    const middle = clamp(lens.centre?.[axis] ?? (from + to) / 2, from + half, to - half);
    return [middle - half, middle + half];
  });
  return { view: { x: x as Point, z: z as Point }, scale };
}

/**
 * Magnify by `factor`, and bring the place that lay `from` the room's middle `to` another offset
 * from it. Offsets are in pixels.
 */
export function moved(
  lens: Lens,
  field: Extent,
  room: Point,
  [from, to]: [Point, Point],
  factor: number,
): Lens {
  const { view, scale } = look(lens, field, room);
  const { zoom } = zoomed(lens, factor);
  const after = (scale * zoom) / lens.zoom;
  const centre = [view.x, view.z].map(
    ([low, high], axis) =>
      (low + high) / 2 + (from[axis] as number) / scale - (to[axis] as number) / after,
  );
  return zoom === 1 ? FIT : { zoom, centre: centre as Point };
}

/** What two extents share. If that is nothing, it has no size. */
export function overlap(one: Extent, other: Extent): Extent {
  const shared = (axis: "x" | "z") => one[axis].map((end) => clamp(end, ...other[axis])) as Point;
  return { x: shared("x"), z: shared("z") };
}
