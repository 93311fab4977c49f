import type { Processing } from "../api/server";
import { GEOMETRIES, WINDOWS } from "../studies/recipe";
import { Menu } from "./Menu";
import { numberLine } from "./numberLine";

interface Props {
  processing: Processing;
  /** Each change reaches the scanner, so a number counts only once it is entered. */
  live?: boolean;
  volume?: boolean;
  onChange(change: Partial<Processing>): void;
}

const COMPOUNDING = { coherent: "Coherent", incoherent: "Incoherent", recursive: "Recursive" };
const HARMONICS = { auto: "Auto", off: "Off", filter: "By filter", inversion: "By inversion" };
const MASKS = { auto: "Auto", true: "On", false: "Off" };
const WEIGHTINGS = { off: "Off", blur: "Blur", ratio: "Ratio", projection: "Projections" };
const SEPARATION = 0.05;
const HYPR = { frames: 16, blur: null, interleave: 1 };

/** Compounding, harmonics, windows over k-space and HYPR. */
export function ProcessingControls({ processing, live, volume, onChange }: Props) {
  const { compounding, persistence, harmonic, mask, hypr, separation, c_mode } = processing;
  const line = numberLine(onChange, live);
  return (
    <>
      <Menu
        label="Compounding"
        value={compounding}
        options={COMPOUNDING}
        onChoose={(compounding) => onChange({ compounding, persistence: null })}
      />
      {compounding === "recursive" &&
        line("Persistence", persistence, (persistence) => ({ persistence }))}
      <Menu
        label="Harmonic"
        value={harmonic ?? "auto"}
        options={HARMONICS}
        onChoose={(chosen) => onChange({ harmonic: chosen === "auto" ? null : chosen })}
      />
      <Menu
        label="Mask"
        value={`${mask ?? "auto"}`}
        options={MASKS}
        onChoose={(chosen) => onChange({ mask: chosen === "auto" ? null : chosen === "true" })}
      />
      <Menu
        label="Over the band"
        value={processing.band_window}
        options={WINDOWS}
        onChoose={(band_window) => onChange({ band_window })}
      />
      <Menu
        label="Over the waves"
        value={processing.transmit_window}
        options={WINDOWS}
        onChoose={(transmit_window) => onChange({ transmit_window })}
      />
      <Menu
        label="Geometry"
        value={processing.geometry}
        options={GEOMETRIES}
        onChoose={(geometry) =>
          onChange({
            geometry,
            separation: geometry === "through_transmission" ? SEPARATION : null,
          })
        }
      />
      {typeof separation === "number" &&
        line("Separation", separation, (m) => ({ separation: m ?? SEPARATION }), "mm")}
      {volume &&
        line(
          "C-mode angle",
          c_mode?.angle,
          (angle) => ({ c_mode: angle ? { frequency: null, ...c_mode, angle } : null }),
          "°",
          "off",
        )}
      {c_mode &&
        line(
          "At",
          c_mode.frequency,
          (frequency) => ({ c_mode: { ...c_mode, frequency } }),
          "MHz",
          "all",
        )}
      <Menu
        label="HYPR"
        value={hypr?.weighting ?? "off"}
        options={WEIGHTINGS}
        onChoose={(weighting) =>
          onChange({ hypr: weighting === "off" ? null : { ...HYPR, ...hypr, weighting } })
        }
      />
      {hypr && (
        <>
          {line("Composite", hypr.frames, (n) => ({ hypr: { ...hypr, frames: n ?? HYPR.frames } }))}
          {line("Blur", hypr.blur, (blur) => ({ hypr: { ...hypr, blur } }), "mm")}
          {line("Interleave", hypr.interleave, (n) => ({ hypr: { ...hypr, interleave: n ?? 1 } }))}
        </>
      )}
    </>
  );
}
