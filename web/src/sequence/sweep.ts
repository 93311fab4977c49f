import type { Limits, Part, Settings, Sweep } from "../api/server";

export const SCHEMES = {
  plane: "Plane waves",
  array_beams: "Array beams",
  square_beams: "Square array beams",
  diverging: "Diverging waves",
  focused: "Focused beams",
  recorded: "As recorded",
};
export const CODINGS = {
  plain: "Plain",
  inversion: "Inverted pairs",
  chirp: "Chirp",
  golay: "Golay pairs",
};

/** The values that a scanner may leave out of our control: a name, a unit, and its size. */
export const QUANTITIES = {
  frequency: ["Frequency", "MHz", 1e-6],
  cycles: ["Cycles", "", 1],
  voltage: ["Voltage", "V", 1],
  pulse_interval: ["Pulse interval", "µs", 1e6],
  record_depth: ["Record depth", "mm", 1e3],
} as const;
export type Quantity = keyof typeof QUANTITIES;

export function partOf(part: Part): Part {
  const { scheme, n_angles, angle_span, angles, wavenumbers, coding, ensemble, interleave } = part;
  return { scheme, n_angles, angle_span, angles, wavenumbers, coding, ensemble, interleave };
}

export function sweepOf(settings: Settings | Sweep): Sweep {
  const { frequency, cycles, voltage, pulse_interval, record_depth } = settings;
  const { chain, time_gain, trigger, trigger_delay, ecg } = settings;
  const pulse = { frequency, cycles, voltage, pulse_interval, record_depth };
  return { ...partOf(settings), ...pulse, chain, time_gain, trigger, trigger_delay, ecg };
}

/** A preset may come from another scanner. What this one cannot set stays as it is. */
export function withPreset(sweep: Sweep, preset: Partial<Sweep>, limits: Limits): Sweep {
  const fixed = [...(Object.keys(QUANTITIES) as Quantity[]), "time_gain" as const]
    .filter((name) => !limits[name])
    .map((name) => [name, sweep[name]]);
  return sweepOf({ ...sweep, ...preset, ...Object.fromEntries(fixed) });
}

export function usualCount(scheme: Part["scheme"], most: number): number {
  return Math.min(scheme === "focused" ? 88 : scheme === "diverging" ? 1 : 11, most);
}
