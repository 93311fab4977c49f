import type { Mode } from "../api/server";
import type { Axis } from "../live/frame";

/** One ensemble's fields, in SI units. A map runs row by row, and is NaN where there is no signal. */
export interface Maps {
  mode: Mode;
  time: number;
  x: Axis;
  z: Axis;
  fields: Record<string, Float32Array>;
  /** Only live maps have them. */
  warnings?: string[];
}

/** What a gate's trace is drawn from. */
export const GATE_FIELDS = [
  "spectrum",
  "time_course",
  "stimulus",
  "gate_velocity",
  "mean_frequency",
  "nyquist",
  "frame_rate",
  "clutter_rank",
];

/** What the colour scale states. */
export const SCALE_FIELDS = ["nyquist", "clutter_rank", "max_frequency", "f_number"];

export type MapsHeader = Omit<Maps, "fields"> & {
  number: number;
  shapes: Record<string, number[]>;
};

/** Read the arrays that follow a live frame's pixels. */
export function decodeMaps({ shapes, ...header }: MapsHeader, bytes: ArrayBuffer): Maps {
  const fields: Maps["fields"] = {};
  let at = 0;
  for (const [name, shape] of Object.entries(shapes)) {
    const count = shape.reduce((product, size) => product * size, 1);
    fields[name] = new Float32Array(bytes, at, count);
    at += 4 * count;
  }
  return { ...header, fields };
}

/** A field that has one value for the ensemble. */
export function single(maps: Pick<Maps, "fields">, name: string): number {
  return maps.fields[name]?.[0] ?? Number.NaN;
}

/** A map's nearest value to a point given in mm. */
export function valueAt(maps: Maps, name: string, x: number, z: number): number {
  const column = Math.round((x / 1e3 - maps.x.start) / maps.x.step);
  const row = Math.round((z / 1e3 - maps.z.start) / maps.z.step);
  if (column < 0 || column >= maps.x.count) return Number.NaN;
  return maps.fields[name]?.[row * maps.x.count + column] ?? Number.NaN;
}
