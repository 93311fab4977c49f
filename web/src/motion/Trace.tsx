import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Motion } from "../api/server";
import { rounded, seconds, signed } from "../format";
import { describeGate, describeRank, spectrumLimit } from "./gate";
import { type Maps, single } from "./maps";

/** A gate's fields, for one ensemble. */
export type Column = Pick<Maps, "time" | "fields">;

const DYNAMIC_RANGE = 35;
const EXPLAINED =
  "The velocity is along the gate's arm, and positive toward its knob. The Doppler shift is along " +
  "the beam, and shown negative toward the probe. They are related by the wavelength that was " +
  "measured in the echoes, which is not the probe's nominal one.";
const CURVE_SIZE = { width: 1000, height: 100 };

interface Props {
  motion: Motion;
  columns: Column[];
  /** How many columns the width stands for. The newest is on the right. */
  room: number;
  /** The one whose values are shown. By default it is the newest. */
  current?: number;
  /** Which frames those values are of, if not of those on the screen. */
  of?: string;
}

/** Stands in for a trace whose figures are another gate's. It is as tall, so the image stays put. */
export function Unmeasured({ children }: { children: ComponentChildren }) {
  return (
    <div class="trace">
      <p class="unmeasured">{children}</p>
    </div>
  );
}

/** A gate's spectrum over time or, in the modes of power, its time course. */
export function Trace({ motion, columns, room, current, of }: Props) {
  const now = columns[current ?? columns.length - 1];
  if (!now || !motion.gate) return <div class="trace" />;
  const span = (columns.at(-1)?.time ?? 0) - (columns[0]?.time ?? 0);
  const ofPower = motion.mode === "power" || motion.mode === "functional";
  const powers = columns.map((column) => single(column, "time_course"));
  const mean = powers.reduce((sum, power) => sum + power, 0) / powers.length || 1;
  const changes = powers.map((power) => 100 * (power / mean - 1));
  const limit = ofPower
    ? Math.max(...changes.map(Math.abs), 1)
    : 100 * spectrumLimit(columns, now, motion);
  // In the other modes, the colour scale states it.
  const rank = motion.mode === "spectral" && describeRank(now);
  const along = motion.mode === "vector" ? "beam" : "arm";
  return (
    <div class="trace">
      <div class="axis">
        <span>{ofPower ? `+${rounded(limit, 2)}` : `−${rounded(limit)} toward`}</span>
        <span>{ofPower ? "0 %" : `0 cm/s, ${along}`}</span>
        <span>{ofPower ? `−${rounded(limit, 2)}` : `${rounded(limit)} away`}</span>
      </div>
      <div class="plot">
        {ofPower ? (
          <Curve columns={columns} shares={changes.map((change) => change / limit)} room={room} />
        ) : (
          <Spectrogram columns={columns} room={room} />
        )}
        {current !== undefined && <i style={{ left: `${(100 * (current + 0.5)) / room}%` }} />}
      </div>
      <p class="note">
        {ofPower ? (
          <span>
            Power in the gate: {signed(100 * (single(now, "time_course") / mean - 1), 1)} % from its
            mean
          </span>
        ) : (
          <span title={EXPLAINED}>{describeGate(now, motion)}</span>
        )}
        <span>{[of, rank, seconds(span)].filter(Boolean).join(" · ")}</span>
      </p>
    </div>
  );
}

function Spectrogram({ columns, room }: Pick<Props, "columns" | "room">) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const height = columns[0]?.fields.spectrum?.length ?? 1;
  useLayoutEffect(() => {
    const image = new ImageData(room, height);
    const pixels = new Uint32Array(image.data.buffer);
    const spectra = columns.map(({ fields }) => fields.spectrum ?? new Float32Array());
    const peak = Math.max(...spectra.map((spectrum) => Math.max(...spectrum) || 0));
    for (const [place, spectrum] of spectra.entries()) {
      for (let bin = 0; bin < height; bin += 1) {
        const share = 1 + (10 * Math.log10((spectrum[bin] as number) / peak)) / DYNAMIC_RANGE;
        const at = (height - bin) * room - spectra.length + place;
        pixels[at] = 0xff000000 | (0x010101 * Math.round(255 * Math.max(share, 0)));
      }
    }
    canvas.current?.getContext("2d")?.putImageData(image, 0, 0);
  }, [columns, room]);
  return <canvas ref={canvas} width={room} height={height} aria-label="Spectrum" />;
}

function Curve({ columns, shares, room }: Pick<Props, "columns" | "room"> & { shares: number[] }) {
  const { width, height } = CURVE_SIZE;
  const left = (place: number) => (width * (room - columns.length + place)) / room;
  const strongest = Math.max(...columns.map((column) => Math.abs(single(column, "stimulus"))));
  const bars = columns.map((column, place) => {
    const top = (height * (single(column, "stimulus") / strongest || 0)) | 0;
    return `M${left(place)} ${height}v${-top}h${width / room}v${top}`;
  });
  const points = shares.map((share, place) => `${left(place + 0.5)},${(height * (1 - share)) / 2}`);
  return (
    <svg
      viewBox={`0 0 ${width} ${height}`}
      preserveAspectRatio="none"
      role="img"
      aria-label="Time course"
    >
      <path d={bars.join("")} />
      <polyline points={points.join(" ")} />
    </svg>
  );
}
