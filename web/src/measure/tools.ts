import type { Measured, Shape } from "../api/server";
import { DEGREES, rounded, signed } from "../format";

export type Tool = Shape["tool"];

interface Manner {
  name: string;
  key: string;
  hint: string;
  /** Where the keyboard puts its points, from −1 to 1 across and down the view. */
  pattern: number[][];
}

const LEVEL = [
  [-0.3, 0],
  [0.3, 0],
];
const CORNERS = [
  [-0.2, -0.2],
  [0.2, 0.2],
];

export const TOOLS: Record<Tool, Manner> = {
  distance: {
    name: "Distance",
    key: "d",
    hint: "Drag from one point to the other, or press on each.",
    pattern: LEVEL,
  },
  angle: {
    name: "Angle",
    key: "a",
    hint: "Press on one arm, on the vertex, then on the other arm.",
    pattern: [...LEVEL, [0, 0.3]],
  },
  ellipse: { name: "Ellipse", key: "e", hint: "Drag across the region.", pattern: CORNERS },
  box: { name: "Rectangle", key: "r", hint: "Drag from corner to corner.", pattern: CORNERS },
  contrast: {
    name: "Contrast",
    key: "c",
    hint: "Drag across the target, then across its background.",
    pattern: [...CORNERS, ...CORNERS.map(([x = 0, z = 0]) => [x + 0.5, z])],
  },
  profile: { name: "Profile", key: "p", hint: "Drag a line across the target.", pattern: LEVEL },
  m_mode: {
    name: "M-mode",
    key: "m",
    hint: "Drag the line to follow over time.",
    pattern: LEVEL.map((point) => point.toReversed()),
  },
};

/** These tools' figures do not depend on the echoes. */
export const GEOMETRIC: Tool[] = ["distance", "angle", "m_mode"];

type Style = [name: string, write: (value: number) => string];

const mm = (metres: number) => `${signed(1e3 * metres, 2)} mm`;
const plain = (value: number) => rounded(value, 4);
const moments = (field: string, name: string, factor = 1, unit = "") => {
  const write = (value: number) => `${plain(factor * value)} ${unit}`.trim();
  return {
    [`${field}_mean`]: [`${name} mean`, write] as Style,
    [`${field}_sd`]: [`${name} SD`, write] as Style,
  };
};

/** In the order that they are shown. The first that a shape has also stands beside it. */
const FIGURES: Record<string, Style> = {
  width: ["−6 dB width", (metres) => `${signed(1e3 * metres, 3)} mm`],
  length: ["Length", mm],
  dx: ["Δx", mm],
  dy: ["Δy", mm],
  dz: ["Δz", mm],
  angle: ["Angle", (radians) => `${signed(radians * DEGREES, 1)}°`],
  contrast: ["Contrast", (decibels) => `${signed(decibels, 1)} dB`],
  cnr: ["CNR", (ratio) => signed(ratio, 2)],
  area: ["Area", (area) => `${plain(1e6 * area)} mm²`],
  mean: ["Mean", plain],
  sd: ["SD", plain],
  snr: ["Mean / SD", (ratio) => signed(ratio, 2)],
  min: ["Least", plain],
  max: ["Most", plain],
  n_points: ["Points", (count) => count.toLocaleString("en")],
  peak: ["Peak", plain],
  peak_x: ["Peak's x", mm],
  peak_y: ["Peak's y", mm],
  peak_z: ["Peak's z", mm],
  ...moments("target", "Target"),
  ...moments("background", "Background"),
  ...moments("vx", "vx", 100, "cm/s"),
  ...moments("vy", "vy", 100, "cm/s"),
  ...moments("vz", "vz", 100, "cm/s"),
  ...moments("radial_velocity", "Radial velocity", 100, "cm/s"),
  ...moments("uz", "uz", 1e6, "µm"),
  ...moments("strain", "Strain", 100, "%"),
  ...moments("strain_rate", "Strain rate", 1, "/s"),
  ...moments("shear_speed", "Shear speed", 1, "m/s"),
  ...moments("youngs_modulus", "Modulus", 1e-3, "kPa"),
};

/** Each figure's name, and its value with its unit. */
export function describeFigures(figures: Measured["figures"] = {}): [string, string][] {
  return Object.entries(FIGURES).flatMap(([key, [name, write]]) => {
    const value = figures[key];
    return value === undefined ? [] : [[name, value === null ? "undefined" : write(value)]];
  });
}
