import { expect, test } from "vitest";
import type { Motion } from "../api/server";
import { belongs, describeGate, describeRank, MeasuredWith, spectrumLimit } from "./gate";
import { layersOf } from "./layers";
import { switched } from "./options";

const gate = { x: 0, z: 0.019, size: 1e-3, angle: Math.PI / 3 };
const color = { mode: "color", gate, box: null } as Motion;
const moved = (change: Partial<typeof gate>) => ({ ...color, gate: { ...gate, ...change } });
const column = (values: Record<string, number>) => ({
  fields: Object.fromEntries(Object.entries(values).map(([k, v]) => [k, Float32Array.of(v)])),
});

test("figures belong only to the gate, the angle and the box that they were measured with", () => {
  const box = { x_min: 0, x_max: 0.01, z_min: 0.01, z_max: 0.02 };
  const others = [{ x: 5e-4 }, { z: 0.02 }, { size: 2e-3 }, { angle: 1 }].map(moved);
  for (const drawn of [...others, { ...color, box }, { ...color, gate: null }]) {
    expect(belongs(color, drawn)).toBe(false);
  }
  expect(belongs(color, moved({ z: gate.z + 5e-4 - 5e-4 + 1e-15 }))).toBe(true);
  expect(belongs(null, color)).toBe(false);
});

test("a live frame keeps its own options when the scanner's change, or its count restarts", () => {
  const [measured, first, later] = [new MeasuredWith(), { revision: 1 }, moved({ x: 1e-3 })];
  expect(measured.of(first, 1, color)).toBe(color);
  expect(measured.of(first, 2, later)).toBe(color);
  expect(measured.of(first, 1, later)).toBe(color);
  const early = { revision: 3 };
  expect(measured.of(early, 2, color)).toBeNull();
  expect(measured.of(early, 3, later)).toBe(later);
});

test("the velocity and the shift are named, and have one sign", () => {
  expect(describeGate(column({ gate_velocity: -0.486, mean_frequency: 1328 }), color)).toBe(
    "Mean in the gate: −48.6 cm/s along its arm at 60° · Doppler shift −1328 Hz",
  );
  const none = column({ gate_velocity: Number.NaN, mean_frequency: Number.NaN });
  expect(describeGate(none, color)).toBe("No flow in the gate");
});

test("the spectrum's axis agrees with the figures, and stays finite across the beam", () => {
  const now = column({ gate_velocity: -0.5, mean_frequency: 1e3, frame_rate: 8e3, nyquist: 0.75 });
  expect(spectrumLimit([now], now, color)).toBeCloseTo(2);
  expect(spectrumLimit([], now, color)).toBeCloseTo(1.5);
  const across = { ...moved({ angle: Math.PI / 2 }), mode: "vector" } as Motion;
  expect(spectrumLimit([now], now, across)).toBeCloseTo(0.75);
});

test("an arm across the beam comes back within 85° when the mode leaves vectors", () => {
  const across = { ...moved({ angle: -Math.PI / 2 }), mode: "vector" } as Motion;
  expect(switched(across, "color", 64, null).gate?.angle).toBeCloseTo((-85 * Math.PI) / 180);
});

test("colour Doppler shows the radial velocity, or vz where there is none", () => {
  const first = (...fields: string[]) => layersOf("color", fields)[0]?.needs;
  expect(first("vz", "radial_velocity")).toEqual(["radial_velocity"]);
  expect(first("vz", "power")).toEqual(["vz"]);
});

test("only an SVD filter has a rank", () => {
  expect([column({ clutter_rank: 0 }), column({})].map(describeRank)).toEqual(["SVD rank 0", null]);
});
