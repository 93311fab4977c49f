import { expect, test } from "vitest";
import { HeldWarnings } from "./held";

test("a warning that comes and goes stays, and leaves a few seconds after its last frame", () => {
  const held = new HeldWarnings();
  expect(held.update(["Aliasing: 12 %."], 0)).toEqual(["Aliasing: 12 %."]);
  expect(held.update([], 3000)).toEqual(["Aliasing: 12 %."]);
  expect(held.update([], 5000)).toEqual([]);
});

test("a cause keeps its place, and its figure changes only now and then", () => {
  const held = new HeldWarnings();
  held.update(["Aliasing: 12 %.", "Dead channels: 3."], 0);
  const later = ["Dead channels: 3.", "Aliasing: 14 %.", "Aliasing: again."];
  expect(held.update(later, 100)).toEqual(["Aliasing: 12 %.", "Dead channels: 3."]);
  expect(held.update(later, 4100)).toEqual(["Aliasing: 14 %.", "Dead channels: 3."]);
});
