import { expect, test } from "vitest";
import { bytes, counted, rounded, seconds, signed } from "./format";

test("a negative number has a true minus sign, and zero has none", () => {
  expect(signed(-48.64, 1)).toBe("−48.6");
  expect(signed(-0.04, 1)).toBe("0.0");
  expect(rounded(-0.000123456)).toBe("−0.000123");
});

test.each([
  [0, "0 bytes"],
  [999, "999 bytes"],
  [1000, "1 kB"],
  [1_234_567, "1.23 MB"],
  [2e15, "2,000 TB"],
])("a size of %d is %s", (size, text) => {
  expect(bytes(size)).toBe(text);
});

test("only one of a thing is singular", () => {
  const counts = [0, 1, 1200].map((count) => counted(count, "study", "studies"));
  expect(counts).toEqual(["0 studies", "1 study", "1,200 studies"]);
});

test("a clock keeps the unit of its whole span", () => {
  expect(seconds(0.02)).toBe("20.0 ms");
  expect(seconds(0.02, 3)).toBe("0.02 s");
});
