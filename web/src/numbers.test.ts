import { expect, test } from "vitest";
import { MAX_LIST_LENGTH, parseList, parseNumber, parsePoints } from "./numbers";

const DEGREES = { unit: "°" };

test.each([
  "-10,0,10",
  "-10, 0, 10",
  "-10 ,0 ,10,",
  "-10;0;10",
  "-10; 0; 10;",
  "  -10   0\t+10\n",
  "-10:10:10",
  "-10 : 10 : 15",
  "-10:10:0, 10",
  "[-10 0 10];",
  "(-10, 0, 10)",
  "{-10,0,10}",
  "\u221210, 0, 10",
  "\u201310\u00a00\u202f10\u200b",
  "-10°,0°,10°",
  "-10, 0, 10 °",
  "[-10 0 10]°",
  "-10 deg, 0 deg, 1e1 deg",
])("%j is three angles", (text) => {
  expect(parseList(text, DEGREES)).toEqual({ value: [-10, 0, 10] });
});

test.each([
  ["", []],
  ["[]", []],
  ["-12", [-12]],
  ["1:5", [1, 2, 3, 4, 5]],
  ["-1.5:0.5:1.5", [-1.5, -1, -0.5, 0, 0.5, 1, 1.5]],
  ["-0.3:.1:0.3", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]],
  ["5:-5:-5", [5, 0, -5]],
  ["-1,5; 0; 1,5", [-1.5, 0, 1.5]],
  ["-1,5:1,5:1,5", [-1.5, 0, 1.5]],
  ["-1.5,1.5", [-1.5, 1.5]],
  ["5,-5", [5, -5]],
  ["-10,-5,0", [-10, -5, 0]],
  ["[-5,5]", [-5, 5]],
  ["-5°,5°", [-5, 5]],
])("%j is the list %j", (text, value) => {
  expect(parseList(text, DEGREES)).toEqual({ value });
});

test.each([
  ["-1,5", "Write “-1.5” or “-1, 5”"],
  ["-1,5 0 1,5", "decimal point or a separator"],
  ["-1,5, 0, 1,5", "decimal point or a separator"],
  ["1,5; 0,5,1", "are mixed"],
  ["-", "“-” is not a number"],
  ["- 5", "“-” is not a number"],
  ["1-5", "“1-5” is not a number"],
  ["0x10", "not a number"],
  ["1e999", "not a number"],
  ["Infinity", "not a number"],
  ["5 mm", "“mm” is not a number"],
  ["[1 2", "“[1” is not a number"],
  ["1,,2", "missing"],
  ["1:", "not a number"],
  ["1:2:3:4", "not a number"],
  ["5:1", "holds no numbers"],
  ["1:0:5", "holds no numbers"],
  ["0:1e-9:1e9", "at most 4096"],
  ["1:4096 0", "at most 4096"],
])("%j is refused", (text, message) => {
  expect(parseList(text, DEGREES).error).toContain(message);
});

test("the longest list is taken", () => {
  expect(parseList("1:4096").value).toHaveLength(MAX_LIST_LENGTH);
});

test("whole numbers have no decimal comma", () => {
  expect(parseList("128,2048", { whole: true })).toEqual({ value: [128, 2048] });
  expect(parseList("128 2.5", { whole: true }).error).toBe("Give whole numbers.");
  expect(parseNumber("1,024", { whole: true })).toEqual({ value: 1024 });
  expect(parseNumber("1,5", { whole: true }).error).toBe("Give a whole number.");
});

test.each([
  [" ", null],
  ["0.3", 0.3],
  ["0,298", 0.298],
  ["\u22124,1", -4.1],
  ["3e-1 mm", 0.3],
  ["5.", 5],
])("%j is the number %j", (text, value) => {
  expect(parseNumber(text, { unit: "mm" })).toEqual({ value });
});

test.each([
  ["1,540", "Write 1.540 or 1540"],
  ["1 540", "not a number"],
  ["0.3 m", "not a number in mm"],
  ["1e", "not a number"],
])("%j is no one number", (text, message) => {
  expect(parseNumber(text, { unit: "mm" }).error).toContain(message);
});

test.each([
  "-5 -3; 0 3",
  "-5,-3;0,3;",
  "[-5 -3; 0 3] mm",
  "(-5, -3), (0, 3)",
  "[[-5,-3],[0,3]]",
  "-5,0 -3,0; 0,0 3,0",
])("%j is two points", (text) => {
  expect(parsePoints(text, { unit: "mm" }).value?.map(String)).toEqual(["-5,-3", "0,3"]);
});

test.each(["5", "1 2 3 4", "1 2; 1 2 3", "1 x", "1,5 3"])("%j is no list of points", (text) => {
  expect(parsePoints(text).error).toBeTruthy();
});
