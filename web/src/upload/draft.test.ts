import { expect, test } from "vitest";
import {
  EMPTY_DRAFT,
  inherit,
  optionsOf,
  ownAnswers,
  unreadable,
  withOptions,
  withText,
} from "./draft";

const described = { ...EMPTY_DRAFT, described: { pitch: 3e-4, sound_speed: 1480, focus: null } };

test("text that cannot be read is kept until its value is set another way", () => {
  const draft = withText(withText(described, "sound_speed", "15"), "sound_speed", "15o0");
  expect([draft.typed.sound_speed, unreadable(draft)]).toEqual(["15o0", ["sound_speed"]]);
  expect(withOptions(draft, { sound_speed: 1500 }).typed).toEqual({});
});

test("an emptied field takes back the description's value", () => {
  const draft = withText(described, "pitch", "");
  expect([optionsOf(draft), ownAnswers(draft)]).toEqual([{ sound_speed: 1480 }, { pitch: null }]);
});

test("what was undone again is not passed on", () => {
  const undone = { flip_steering: false, time_shift: 0, focus: null };
  expect(ownAnswers(withOptions(described, { ...undone, radius: 0 }))).toEqual({ radius: 0 });
});

test("another file's answers fill a description's gaps, and overrule it only if asked to", () => {
  const answers = { sound_speed: 1600, focus: 0.02 };
  expect(optionsOf(inherit(described, answers, false))).toEqual({
    pitch: 3e-4,
    sound_speed: 1480,
    focus: 0.02,
  });
  expect(optionsOf(inherit(described, answers, true))).toEqual({ pitch: 3e-4, ...answers });
});
