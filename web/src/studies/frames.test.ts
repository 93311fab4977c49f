import { expect, test } from "vitest";
import type { Recipe } from "../api/server";
import { chosenFrames, describeSource, frameNear, lastSource, middleOf } from "./frames";
import { ownStep } from "./recipe";

/** Blocks of 40 frames, of which the first lost one. */
const blocks = {
  start: 0,
  stop: 159,
  n_frames: 4,
  images_per_frame: 1,
  ensembles: [
    { first: 0, length: 39, step: 39, count: 1 },
    { first: 39, length: 40, step: 40, count: 3 },
  ],
};

test("a lost frame shortens its own ensemble, and the later ones keep to their blocks", () => {
  const described = [0, 1, 3].map((frame) => describeSource(blocks, frame));
  expect(described).toEqual(["Frames 0–38", "Frames 39–78", "Frames 119–158"]);
  expect(lastSource(blocks)).toBe(158);
});

test("each of a recording's frames finds the map nearest to it, or lies outside", () => {
  const near = [0, 38, 40, 78, 80, 158, 160].map((frame) => frameNear(blocks, frame));
  expect(near).toEqual([0, 0, 1, 1, 2, 3, 5]);
  expect([0, 1, 2, 3].map((n) => frameNear(blocks, middleOf(blocks, n)))).toEqual([0, 1, 2, 3]);
});

test("a recursive frame is shown by its last image", () => {
  const ensembles = [{ first: 2, length: 1, step: 1, count: 3 }];
  const recursive = { start: 2, stop: 5, n_frames: 15, images_per_frame: 5, ensembles };
  expect([1, 2, 4].map((frame) => frameNear(recursive, frame))).toEqual([-1, 4, 14]);
  expect(describeSource(recursive, 6)).toBe("Image 2/5 in frame 3");
});

test("reprocessing keeps a choice of frames only if one was made", () => {
  expect(chosenFrames(blocks, 159)).toBeNull();
  expect(chosenFrames(blocks, 400)).toEqual([0, 158]);
});

test("a step that followed the ensemble goes on doing so, and one that was typed stays", () => {
  const step = (mode: string, step: number, version = "0.2.0") =>
    ownStep({ mode, ensemble: 4, step } as Recipe, version);
  expect([step("color", 4), step("color", 3)]).toEqual([null, 3]);
  expect([step("tracking", 3), step("strain", 4)]).toEqual([null, 4]);
  expect([step("tracking", 4, "0.1.0"), step("tracking", 3, "0.1.0")]).toEqual([null, 3]);
});
