import type { Recipe, Result } from "../api/server";
import { rounded } from "../format";

export const METHODS = { fourier: "Fourier", das: "Delay-and-sum" };
export const WINDOWS = { none: "No window", tukey: "Tukey", hann: "Hann" };

/** A result's recipe in one line. */
export function describeRecipe(stored: Result["recipe"]): string {
  const { sound_speed, method, f_number, apodization, band } = stored as Recipe;
  const parts = [
    `${Number(sound_speed?.toFixed(2))} m/s`,
    METHODS[method],
    f_number ? `f/${rounded(f_number)}` : "Full aperture",
    WINDOWS[apodization],
  ];
  if (band) parts.push(`${band.map((edge) => rounded(edge / 1e6)).join("–")} MHz`);
  return parts.join(" · ");
}
