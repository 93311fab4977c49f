import { expect, test } from "vitest";
import { Timeline } from "./timeline";

const evenly = (rate: number) => new Timeline(2, Float64Array.of(0, 1 / rate));

test("a frame stays through the pause that follows it, and the loop wraps around", () => {
  const timeline = new Timeline(4, Float64Array.of(100, 101, 105, 106));
  expect([timeline.offset, timeline.period]).toEqual([100, 8]);
  const frames = [0, 0.9, 1, 4.9, 5, 7.9, 8, 9].map((time) => timeline.frameAt(time));
  expect(frames).toEqual([0, 0, 1, 1, 2, 3, 0, 1]);
});

test("frames with no times, and a single frame, play at 25 a second", () => {
  expect(new Timeline(50).period).toBeCloseTo(2);
  expect(new Timeline(1, Float64Array.of(3)).period).toBeCloseTo(0.04);
});

test("what no screen can show in real time plays in slow motion", () => {
  const speeds = [100, 1000, 1e6].map((rate) => evenly(rate).usualSpeed);
  expect(speeds).toEqual([1, 0.02, 0.001]);
});
