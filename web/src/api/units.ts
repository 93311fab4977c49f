/** The server speaks in SI units, and the viewer's fields take mm, MHz, µs and degrees. */

import { DEGREES } from "../format";
import { fieldText } from "../numbers";

const SHOWN: Record<string, [unit: string, factor: number]> = {
  m: ["mm", 1e3],
  Hz: ["MHz", 1e-6],
  s: ["µs", 1e6],
  "m/s": ["m/s", 1],
};
const NUMBER = String.raw`(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)`;
const OUTSIDE = new RegExp(`is ${NUMBER} (m/s|m|Hz|s), outside ${NUMBER} to ${NUMBER} \\2\\.`, "g");
const MUST_BE = new RegExp(
  `is ${NUMBER}, but must be ((?:from|above|below|at) [\\w .+-]+?\\d) (m/s|m|Hz|s)\\.(?= |$)`,
  "g",
);
const RADIANS = new RegExp(`${NUMBER} rad(?![\\w/])`, "g");
const ADVICE =
  / (?:Was it typed in \S+\? )?Give it in (?:metres|hertz|seconds|radians).*?\.(?= |$)/g;

/** Put a refusal's values in the viewer's units, and drop its advice to type SI ones. */
export function inViewerUnits(message: string): string {
  return message
    .replace(OUTSIDE, (_, value, si, low, high) => {
      return `is ${converted(value, si)}, outside ${converted(`${low} to ${high}`, si)}.`;
    })
    .replace(MUST_BE, (_, value, range, si) => {
      return `is ${converted(value, si)}, but must be ${converted(range, si)}.`;
    })
    .replace(RADIANS, (_, angle) => `${fieldText(angle * DEGREES, 5)}°`)
    .replace(ADVICE, "");
}

/** Convert every number in a text, and end it with their new unit. */
function converted(text: string, si: string): string {
  const [unit, factor] = SHOWN[si] ?? [si, 1];
  const convert = (number: string) => fieldText(Number(number) * factor, 6);
  return `${text.replace(new RegExp(NUMBER, "g"), convert)} ${unit}`;
}
