import type { Mode, Motion } from "../api/server";
import type { Axis } from "../live/frame";
import { allowedAngle } from "./gate";

/** The outermost points of a grid or a box, in m. */
export type Edges = Record<"x_min" | "x_max" | "z_min" | "z_max", number>;

type Option = keyof Motion;

const DOPPLER: Option[] = ["clutter", "gate"];

/** Each mode's name, its usual ensemble, and the options that it takes beside box and step. */
export const MODES: Record<Mode, { name: string; ensemble: number; takes: Option[] }> = {
  bmode: { name: "B-mode", ensemble: 1, takes: [] },
  color: { name: "Colour Doppler", ensemble: 16, takes: ["window", "threshold", ...DOPPLER] },
  power: { name: "Power Doppler", ensemble: 16, takes: ["window", ...DOPPLER] },
  vector: {
    name: "Vector flow",
    ensemble: 16,
    takes: ["window", "threshold", "directions", ...DOPPLER],
  },
  spectral: { name: "Spectral Doppler", ensemble: 32, takes: DOPPLER },
  tracking: {
    name: "Speckle tracking",
    ensemble: 2,
    takes: ["window", "threshold", "search", "clutter"],
  },
  strain: { name: "Strain", ensemble: 2, takes: ["window", "threshold", "search"] },
  shear_wave: { name: "Shear wave", ensemble: 64, takes: ["window", "threshold", "density"] },
  functional: { name: "Functional", ensemble: 16, takes: ["window", "stimulus", ...DOPPLER] },
};

export const FILTERS = { polynomial: "Polynomial", highpass: "High-pass", svd: "SVD" };

const LEAST_FILTERED = 8;

export function edgesOf({ x, z }: { x: Axis; z: Axis }): Edges {
  const last = ({ start, step, count }: Axis) => start + step * (count - 1);
  return { x_min: x.start, x_max: last(x), z_min: z.start, z_max: last(z) };
}

export function boxOf({ box }: Motion, limits: Edges): Edges {
  return {
    x_min: Math.max(box?.x_min ?? -Infinity, limits.x_min),
    x_max: Math.min(box?.x_max ?? Infinity, limits.x_max),
    z_min: Math.max(box?.z_min ?? -Infinity, limits.z_min),
    z_max: Math.min(box?.z_max ?? Infinity, limits.z_max),
  };
}

/** A gate in the middle of the box. */
export function newGate(motion: Motion, limits: Edges | null): Motion["gate"] {
  const box = limits && boxOf(motion, limits);
  const [x, z] = box ? [(box.x_min + box.x_max) / 2, (box.z_min + box.z_max) / 2] : [0, 20e-3];
  return { x, z, size: 1e-3, angle: 0 };
}

/** Another mode, with its own defaults. The box, gate and filter stay if it can use them. */
export function switched(old: Motion, mode: Mode, longest: number, limits: Edges | null): Motion {
  const { ensemble, takes } = MODES[mode];
  const filtered = takes.includes("gate") && Math.min(ensemble, longest) >= LEAST_FILTERED;
  const clutter = MODES[old.mode].takes.includes("gate") ? old.clutter : { kind: "svd" as const };
  const kept = old.gate && { ...old.gate, angle: allowedAngle(old.gate.angle, mode) };
  const gate = kept ?? (mode === "spectral" ? newGate(old, limits) : null);
  return {
    mode,
    ensemble: longest < ensemble ? Math.max(longest, 2) : null,
    step: null,
    box: mode === "bmode" ? null : old.box,
    window: null,
    threshold: null,
    clutter: filtered ? clutter : null,
    gate: takes.includes("gate") ? gate : null,
    directions: null,
    search: null,
    stimulus: takes.includes("stimulus") ? { start: 0, duration: 1, period: 2 } : null,
    density: null,
  };
}
