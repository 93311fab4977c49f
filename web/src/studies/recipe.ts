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

/** The recording's first and last frame that went into one of a result's frames. */
export function sourceOf(
  { start, recipe, images_per_frame }: Result,
  frame: number,
): [number, number] {
  const { ensemble, step } = recipe as Recipe;
  const first = start + Math.floor(frame / images_per_frame) * (step ?? 1);
  return [first, first + (ensemble ?? 1) - 1];
}

export function describeSource(result: Result, frame: number): string {
  const [first, last] = sourceOf(result, frame);
  const each = result.images_per_frame;
  if (each > 1) return `Image ${(frame % each) + 1}/${each} in frame ${first}`;
  return first === last ? `Frame ${first}` : `Frames ${first}–${last}`;
}

/** The recording's last frame that went into a result. */
export function lastSource(result: Result): number {
  return sourceOf(result, result.n_frames - 1)[1];
}

/** The recording's frame that one of a result's frames shows. */
export function middleOf(result: Result, frame: number): number {
  const [first, last] = sourceOf(result, frame);
  return Math.ceil((first + last) / 2);
}

/** The result's frame nearest to one of the recording's. It may be outside the result. */
export function frameNear(result: Result, recorded: number): number {
  const [first, last] = [sourceOf(result, 0)[0], lastSource(result)];
  if (recorded < first) return recorded - first;
  if (recorded > last) return result.n_frames - 1 + recorded - last;
  const frame = Math.round(
    (recorded - middleOf(result, 0)) / ((result.recipe as Recipe).step ?? 1),
  );
  return Math.min(Math.max(frame + 1, 1) * result.images_per_frame, result.n_frames) - 1;
}
