import type { Mode, Motion, Scanner } from "../api/server";
import { DEGREES, signed } from "../format";
import { type Maps, single } from "./maps";

type Fields = Pick<Maps, "fields">;

/** In degrees. Flow across the beam has no Doppler shift, so only vectors can measure it. */
export function steepestGate(mode: Mode): number {
  return mode === "vector" ? 90 : 85;
}

/** An angle in radians, brought within what the mode allows. */
export function allowedAngle(angle: number, mode: Mode): number {
  const most = steepestGate(mode) / DEGREES;
  return Math.min(Math.max(angle, -most), most);
}

/** A scanner's options. For the sake of older clients, a gate's true angle comes beside them. */
export function motionOf({ settings, gate_angle }: Scanner): Motion | undefined {
  const motion = settings?.motion;
  if (!motion?.gate) return motion;
  return { ...motion, gate: { ...motion.gate, angle: gate_angle ?? motion.gate.angle } };
}

/**
 * Whether figures that were measured with some options belong to the gate that is drawn. The box
 * counts too, since an SVD filter learns from it what tissue is.
 */
export function belongs(measured: Motion | null, drawn: Motion): boolean {
  const place = ({ gate, box }: Motion) =>
    [gate?.x, gate?.z, gate?.size, gate?.angle, box?.x_min, box?.x_max, box?.z_min, box?.z_max]
      // A nanometre hides what rounding leaves of a step there and back.
      .map((value) => (typeof value === "number" ? Math.round(value * 1e9) : null))
      .join();
  return !!measured?.gate && place(measured) === place(drawn);
}

/** Remembers which options made the live frame on the screen, which may be older than the settings. */
export class MeasuredWith {
  private frame: object | null = null;
  private motion: Motion | null = null;

  /** `revision` and `motion` are the scanner's now. Null means that the frame's are unknown. */
  of(frame: { revision: number } | null, revision: number, motion: Motion): Motion | null {
    if (frame !== this.frame) [this.frame, this.motion] = [frame, null];
    if (frame?.revision === revision) this.motion ??= motion;
    return this.motion;
  }
}

/** The gate's figures. The shift is stored with the other sign than a velocity's. */
export function describeGate(column: Fields, { gate }: Motion): string {
  const [speed, shift] = [single(column, "gate_velocity"), single(column, "mean_frequency")];
  if (Number.isNaN(speed) && Number.isNaN(shift)) return "No flow in the gate";
  const angle = `${signed((gate?.angle ?? 0) * DEGREES)}°`;
  return [
    Number.isFinite(speed)
      ? `Mean in the gate: ${signed(100 * speed, 1)} cm/s along its arm at ${angle}`
      : `No velocity along the gate's arm at ${angle}`,
    ...(Number.isFinite(shift) ? [`Doppler shift ${signed(-shift)} Hz`] : []),
  ].join(" · ");
}

export function describeRank(maps: Fields): string | null {
  const rank = single(maps, "clutter_rank");
  return Number.isFinite(rank) ? `SVD rank ${signed(rank, Number.isInteger(rank) ? 0 : 1)}` : null;
}

/**
 * The velocity at the ends of the spectrum, in m/s. It is along the arm, on the scale of the gate's
 * own figures, but for vectors along the beam: their arm may lie across it.
 */
export function spectrumLimit(columns: Fields[], now: Fields, { mode, gate }: Motion): number {
  if (mode === "vector") return single(now, "nyquist");
  const ratios = columns
    .map((column) => Math.abs(single(column, "gate_velocity") / single(column, "mean_frequency")))
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  const own = ((ratios[ratios.length >> 1] ?? Number.NaN) * single(now, "frame_rate")) / 2;
  return own || single(now, "nyquist") / Math.cos(gate?.angle ?? 0);
}
