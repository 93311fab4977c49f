import { expect, test } from "vitest";
import { explainFault, listOptions, parseField, textOf, withLabels } from "./fields";

test.each([
  ["pitch", "0.3048", 0.0003048],
  ["start_time", "4.1", 4.1e-6],
  ["sampling_frequency", "40", 40e6],
  ["shape", "-1 128 2048", [-1, 128, 2048]],
  ["variable", "RF", "RF"],
  ["angles", "", null],
] as const)("%s is typed as %j, and shown so again", (key, text, value) => {
  expect(parseField(key, text)).toEqual({ value });
  expect(textOf(key, value)).toBe(text);
});

test("sources are typed in mm, and angles in degrees", () => {
  const { value } = parseField("sources", "-5 -3; 0 -3");
  expect(JSON.stringify(value)).toBe("[[-0.005,-0.003],[0,-0.003]]");
  expect(textOf("sources", value)).toBe("-5 -3; 0 -3");
  expect(parseField("angles", "-90°").value).toEqual([expect.closeTo(-Math.PI / 2, 12)]);
  expect(parseField("shape", "128×2048").value).toEqual([128, 2048]);
});

test.each([
  [
    "pitch is 0.3 m, outside 1e-06 to 0.025 m. Was it typed in mm? Give it in metres: 0.3 mm is 0.3e-3.",
    "Pitch is 300 mm, outside 0.001 to 25 mm.",
    "pitch",
  ],
  [
    "sampling_frequency is 4e+13 Hz, outside 10000 to 5e+09 Hz. Was it typed in MHz? Give it in hertz: 5 MHz is 5e6.",
    "Sampling frequency is 40000000 MHz, outside 0.01 to 5000 MHz.",
    "sampling_frequency",
  ],
  [
    "sound_speed is 1.54 m/s, outside 100 to 20000 m/s. Give it in metres a second: soft tissue is near 1540.",
    "Speed in the medium is 1.54 m/s, outside 100 to 20000 m/s.",
    "sound_speed",
  ],
  [
    "A steering angle of 2.0944 rad is 90° or more. Was it typed in degrees? Give it in radians.",
    "A steering angle of 120° is 90° or more.",
    "angles",
  ],
  [
    "In a.mat, start_time is 2 s, outside -0.05 to 0.05 s. Was it typed in µs?",
    "In a.mat, the first sample is 2000000 µs, outside -50000 to 50000 µs. Was it typed in µs?",
    undefined,
  ],
  [
    "a.mat has no pitch. Supply it with the upload's option pitch.",
    "a.mat has no pitch.",
    undefined,
  ],
  [
    "options.focus is 3, but must be above 0 and at most 2 m.",
    "Focus is 3000 mm, but must be above 0 and at most 2000 mm.",
    "focus",
  ],
  ["options.dtype is 'x': give a type.", "Raw type is 'x': give a type.", "dtype"],
])("a refusal speaks as the fields do: %s", (fault, message, key) => {
  expect(explainFault(fault)).toEqual({ message, key });
});

test("options are listed by their labels", () => {
  expect(listOptions({ pitch: 3e-4, flip_steering: false, time_zero: "center", focus: null })).toBe(
    "Pitch: 0.3 mm · Flip the steering sign: off · Time zero: wave passes centre · Focus: the file's",
  );
});

test.each([
  ["Give start_time (--start-time) as 2 µs.", "Give “First sample” as 2 µs."],
  ['Give time_zero="center" (--time-zero center).', "Give “Time zero: wave passes centre”."],
  ["Give flip_steering=True (--flip-steering).", "Give “Flip the steering sign: on”."],
  ["Or without conjugate if you gave it.", "Or without “Flip the sign of Q” if you gave it."],
  ["It is read from start_time.", "It is read from start_time."],
])("an option is named by its field: %s", (sentence, expected) => {
  expect(withLabels(sentence)).toBe(expected);
});
