import type { Recipe, Result } from "../api/server";
import { rounded } from "../format";
import { FILTERS, MODES } from "../motion/options";

export const METHODS = {
  fourier: "Fourier",
  das: "Delay-and-sum",
  general: "Any field",
  two_way: "Two-way",
};
export const GEOMETRIES = {
  pulse_echo: "Pulse-echo",
  receive_only: "Receive only",
  through_transmission: "Through",
};
export const WINDOWS = { none: "No window", tukey: "Tukey", hann: "Hann" };

/** A result's recipe in one line. */
export function describeRecipe(stored: Result["recipe"]): string {
  const { mode, ensemble, clutter } = stored as Recipe;
  const { sound_speed, method, f_number, apodization, band } = stored as Recipe;
  const parts = [
    ...(ensemble ? [`${MODES[mode].name}, ${ensemble} frames`] : []),
    ...(clutter ? [FILTERS[clutter.kind]] : []),
    `${Number(sound_speed?.toFixed(2))} m/s`,
    METHODS[method],
    f_number ? `f/${rounded(f_number)}` : "Full aperture",
    WINDOWS[apodization],
  ];
  const { compounding, harmonic, hypr, geometry } = stored as Partial<Recipe>;
  if (compounding === "incoherent") parts.push("Incoherent");
  if (compounding === "recursive") parts.push("Recursive");
  if (harmonic && harmonic !== "off") parts.push(`Harmonic by ${harmonic}`);
  if (stored.c_mode) parts.push("C-mode");
  if (geometry && geometry !== "pulse_echo") parts.push(GEOMETRIES[geometry]);
  if (hypr) parts.push(`HYPR of ${hypr.frames}`);
  if (band) parts.push(`${band.map((edge) => rounded(edge / 1e6)).join("–")} MHz`);
  return parts.join(" · ");
}

export function describeSize({ x, y, z }: Result): string {
  return [x, y, z].flatMap((axis) => axis?.count ?? []).join(" × ");
}

/** A stored recipe's step, or null if it is the one that follows from its ensemble. */
export function ownStep({ mode, ensemble, step }: Recipe, version: string): number | null {
  // 0.1.0 left out the pair of frames between two ensembles of shifts.
  const shared = ["tracking", "strain"].includes(mode) && version !== "0.1.0" ? 1 : 0;
  return step === (ensemble ?? 0) - shared ? null : (step ?? null);
}
