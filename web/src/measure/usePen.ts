import { useLayoutEffect, useState } from "preact/hooks";
import type { Shape } from "../api/server";
import { clamp, type Point } from "../display/lens";
import type { Extent } from "../display/screen";
import { TOOLS } from "./tools";
import type { Measuring } from "./useMeasuring";

/** A place in mm as a shape's point: on the image, and in metres to the nearest 0.1 µm. */
export function pointOf([x, z]: Point, extent: Extent): Point {
  const inside = (value: number, [low, high]: Point) =>
    Math.round(1e4 * clamp(value, low + 1e-4, high - 1e-4)) / 1e7;
  return [inside(x, extent.x), inside(z, extent.z)];
}

/** Gathers strokes, in mm, until the tool in hand has all its points. */
export function usePen(measuring: Measuring | null, extent: Extent | null, plane: Shape["plane"]) {
  const [placed, setPlaced] = useState<Point[]>([]);
  const [moving, setMoving] = useState<Point[]>([]);
  const tool = measuring?.tool;
  useLayoutEffect(() => {
    setPlaced([]);
    setMoving([]);
  }, [tool, plane?.join()]);
  if (!measuring || !tool || !extent) return null;
  const needed = TOOLS[tool].pattern.length;
  const joined = (more: Point[]) =>
    [...placed, ...more]
      .filter((point, n, all) => point.join() !== all[n - 1]?.join())
      .slice(0, needed);
  return {
    draft: { tool, plane, points: joined(moving) } satisfies Shape,
    stroke(places: Point[], finished: boolean) {
      const points = places.map((place) => pointOf(place, extent));
      setMoving(finished ? [] : points);
      if (!finished) return;
      if (joined(points).length < needed) setPlaced(joined(points));
      else measuring.add({ tool, plane, points: joined(points) });
    },
  };
}

export type Pen = NonNullable<ReturnType<typeof usePen>>;
