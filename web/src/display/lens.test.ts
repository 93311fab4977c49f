import { expect, test } from "vitest";
import { FIT, look, MOST_ZOOM, moved, type Point, zoomed } from "./lens";
import type { Extent } from "./screen";

const FIELD: Extent = { x: [-20, 20], z: [0, 40] };
const ROOM: Point = [400, 400];

test("the whole field fits the room's shorter side", () => {
  expect(look(FIT, FIELD, [800, 400])).toEqual({ view: FIELD, scale: 10 });
});

test("zooming keeps the place under the pointer where it is", () => {
  const pointer: Point = [100, -50];
  const { view, scale } = look(moved(FIT, FIELD, ROOM, [pointer, pointer], 4), FIELD, ROOM);
  expect(view.x[0] + (200 + pointer[0]) / scale).toBeCloseTo(10);
  expect(view.z[0] + (200 + pointer[1]) / scale).toBeCloseTo(15);
});

test("the view stops at the field's edge", () => {
  const { view } = look({ zoom: 4, centre: [100, -100] }, FIELD, ROOM);
  expect(view).toEqual({ x: [10, 20], z: [0, 10] });
});

test("the zoom has limits, and zooming right out forgets the centre", () => {
  expect(zoomed(FIT, 1000).zoom).toBe(MOST_ZOOM);
  expect(zoomed({ zoom: 2, centre: [5, 5] }, 0.1)).toEqual(FIT);
});
