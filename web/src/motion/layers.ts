import type { Mode } from "../api/server";
import { DEGREES, rounded, signed } from "../format";
import { type Maps, single, valueAt } from "./maps";

/** Red is toward the probe, where the velocity is negative. */
const DOPPLER = ["#ffc83c", "#e61414", "#140014", "#1446eb", "#5ae6ff"];
const HEAT = ["#460000", "#dc2800", "#ffaa00", "#ffffbe"];
const RAMP = ["#3c146e", "#286ea0", "#32b478", "#fae628"];

const POWER_RANGE = 20;
const LEAST_CORRELATION = 0.4;

/** One way to colour a mode's maps. */
export interface Layer {
  name: string;
  unit: string;
  colors: string[];
  /** The fields that it needs. */
  needs: string[];
  /** From the fields' values at a point to a number in `unit`. */
  value(first: number, second: number): number;
  /**
   * The values at the ends of the colours. `top` is about the largest magnitude in the first map,
   * and `zoom` is the viewer's own choice of scale.
   */
  range(maps: Maps, top: number, zoom: number): [number, number];
  /** What lies below the range stays grey. */
  cut?: boolean;
  /** It runs from toward the probe to away from it. */
  twoWay?: boolean;
}

/** Doppler cannot pass its Nyquist limit, and tracking has none. */
function fastest(maps: Maps, top: number): number {
  return maps.mode === "tracking" ? top : 100 * single(maps, "nyquist");
}

function fromZero(name: string, unit: string, field: string, factor: number): Layer {
  const value = (first: number) => factor * Math.abs(first);
  return {
    name,
    unit,
    colors: RAMP,
    needs: [field],
    value,
    range: (_, top, zoom) => [0, top * zoom],
  };
}

const velocity: Layer = {
  name: "Axial velocity",
  unit: "cm/s",
  colors: DOPPLER,
  needs: ["vz"],
  value: (vz) => 100 * vz,
  range: (maps, top, zoom) => [-fastest(maps, top) * zoom, fastest(maps, top) * zoom],
  twoWay: true,
};
/** Along each pixel's own beam. What 0.1.0 made has only vz. */
const radial: Layer = { ...velocity, name: "Radial velocity", needs: ["radial_velocity"] };
const speed: Layer = {
  name: "Speed",
  unit: "cm/s",
  colors: RAMP,
  needs: ["vx", "vz"],
  value: (vx, vz) => 100 * Math.hypot(vx, vz),
  range: (maps, top, zoom) => [0, fastest(maps, top) * zoom],
};
const spread: Layer = {
  ...fromZero("Spread (√variance)", "cm/s", "variance", 1),
  value: (variance) => 100 * Math.sqrt(variance),
};
const power: Layer = {
  name: "Power",
  unit: "dB",
  colors: HEAT,
  needs: ["power"],
  value: (value) => 10 * Math.log10(value),
  range: (_, top, zoom) => [top - POWER_RANGE * zoom, top],
  cut: true,
};
const activation: Layer = {
  name: "Correlation",
  unit: "",
  colors: HEAT,
  needs: ["correlation"],
  value: (value) => value,
  range: (_, __, zoom) => [1 - (1 - LEAST_CORRELATION) * zoom, 1],
  cut: true,
};

const LAYERS: Record<Mode, Layer[]> = {
  bmode: [],
  color: [radial, velocity, spread, power],
  power: [power],
  vector: [velocity, speed, power],
  spectral: [],
  tracking: [velocity, speed],
  strain: [
    fromZero("Strain", "%", "strain", 100),
    fromZero("Strain rate", "/s", "strain_rate", 1),
    fromZero("Displacement", "µm", "uz", 1e6),
  ],
  shear_wave: [
    fromZero("Shear speed", "m/s", "shear_speed", 1),
    fromZero("Young's modulus", "kPa", "youngs_modulus", 1e-3),
  ],
  functional: [activation, power],
};

/** The layers that these fields allow. */
export function layersOf(mode: Mode, fields: string[]): Layer[] {
  return LAYERS[mode].filter(({ needs }) => needs.every((name) => fields.includes(name)));
}

/** The top of the band, and the aperture, that sideways speed was measured with. */
export function describePassband(maps: Pick<Maps, "fields">): string | null {
  const [top, fNumber] = [single(maps, "max_frequency"), single(maps, "f_number")];
  return Number.isFinite(top) ? `To ${rounded(top / 1e6, 2)} MHz, f/${rounded(fNumber, 2)}` : null;
}

/** The measured values at a point given in mm, each with its sign and unit. */
export function describePoint(maps: Maps, x: number, z: number): string[] {
  const at = (name: string) => valueAt(maps, name, x, z);
  const [vx, vy, vz] = [100 * at("vx"), 100 * at("vy"), 100 * at("vz")];
  const digits = Math.hypot(vx || 0, vz) < 2 ? 2 : 1;
  const items: [string, number, number, string][] = [
    ["radial", 100 * at("radial_velocity"), digits, " cm/s"],
    ["vx", vx, digits, " cm/s"],
    ["vy", vy, digits, " cm/s"],
    ["vz", vz, digits, " cm/s"],
    ["speed", Math.hypot(vx, vy || 0, vz), digits, " cm/s"],
    ["angle", Math.atan2(vx, vz) * DEGREES, 0, "°"],
    ["spread", 100 * Math.sqrt(at("variance")), 1, " cm/s"],
    ["uz", 1e6 * at("uz"), 1, " µm"],
    ["strain", 100 * at("strain"), 2, " %"],
    ["rate", at("strain_rate"), 2, " /s"],
    ["shear", at("shear_speed"), 2, " m/s"],
    ["E", at("youngs_modulus") / 1e3, 1, " kPa"],
    ["power", 10 * Math.log10(at("power")), 1, " dB"],
    ["correlation", at("correlation"), 2, ""],
  ];
  return items
    .filter(([, value]) => Number.isFinite(value))
    .map(([name, value, digits, unit]) => `${name} ${signed(value, digits)}${unit}`);
}
