import type { Scanner, Settings } from "../api/server";
import { DEGREES, signed } from "../format";
import type { Commands } from "../live/useCommands";
import { CODINGS, SCHEMES, usualCount } from "../sequence/sweep";
import { METHODS, WINDOWS } from "../studies/recipe";
import { Choice } from "./Choice";
import { Menu } from "./Menu";
import { ProcessingControls } from "./ProcessingControls";
import { Slider } from "./Slider";

interface Props {
  scanner: Scanner;
  commands: Commands;
  disabled: boolean;
  volume: boolean;
}

/** The settings that the station applies, and that every viewer therefore shares. */
export function ScannerControls({ scanner, commands: { pending, send }, disabled, volume }: Props) {
  const { limits } = scanner;
  if (!scanner.settings || !limits) return null;
  const settings = { ...scanner.settings, ...pending } as Settings;
  /** Tie a slider to a setting and its limits. `factor` turns SI units into the slider's. */
  const bind = (name: "n_angles" | "angle_span" | "depth" | "sound_speed", factor = 1) => ({
    value: settings[name] * factor,
    range: scaled(limits[name], factor),
    onCommit: (value: number) => send({ [name]: value / factor }),
  });
  const span = bind("angle_span", DEGREES);
  return (
    <>
      <fieldset disabled={disabled}>
        <legend>{settings.chain.length ? "Sequence, part 1" : "Sequence"}</legend>
        {limits.schemes.length > 1 && (
          <Menu
            label="Scheme"
            value={settings.scheme}
            options={SCHEMES}
            only={limits.schemes}
            onChoose={(scheme) =>
              send({ scheme, n_angles: usualCount(scheme, limits.n_angles[1]) })
            }
          />
        )}
        {limits.codings.length > 1 && (
          <Menu
            label="Pulse"
            value={settings.coding}
            options={CODINGS}
            only={limits.codings}
            onChoose={(coding) => send({ coding })}
          />
        )}
        {limits.n_angles[0] < limits.n_angles[1] && (
          <>
            <Slider
              label={settings.scheme === "plane" ? "Angles" : "Beams"}
              unit=""
              step={1}
              {...bind("n_angles")}
            />
            <Slider label="Angle span" unit="°" step={span.range[1] < 10 ? 0.5 : 1} {...span} />
          </>
        )}
        <p class="note">{describe(scanner)}</p>
        <Slider label="Depth" unit="mm" step={1} {...bind("depth", 1e3)} />
      </fieldset>
      <fieldset disabled={disabled}>
        <legend>Reconstruction</legend>
        <Choice
          label="Method"
          value={settings.method}
          options={METHODS}
          onChoose={(method) => send({ method })}
        />
        <Slider label="Sound speed" unit="m/s" step={5} {...bind("sound_speed")} />
        <Slider
          label="F-number"
          unit=""
          zero="full aperture"
          value={settings.f_number}
          range={[0, 4]}
          step={0.1}
          onCommit={(f_number) => send({ f_number })}
        />
        <Choice
          label="Apodization"
          value={settings.apodization}
          options={WINDOWS}
          onChoose={(apodization) => send({ apodization })}
        />
        <details class="processing">
          <summary>Compounding, harmonics and HYPR</summary>
          <ProcessingControls
            live
            volume={volume}
            processing={settings.processing}
            onChange={(change) => send({ processing: { ...settings.processing, ...change } })}
          />
        </details>
      </fieldset>
    </>
  );
}

function scaled([low = 0, high = 0]: number[], factor: number): [number, number] {
  return [low * factor, high * factor];
}

/** What is really sent: a replay has only its recorded angles, and sound speed bends them. */
function describe({ angles, fired, settings }: Scanner): string {
  if (!angles.length || settings?.coding !== "plain") return fired;
  const [low, high] = [Math.min(...angles), Math.max(...angles)].map((a) => signed(a * DEGREES, 1));
  if (angles.length === 1) return `One plane wave, at ${low}°`;
  return `${angles.length} plane waves, from ${low}° to ${high}°`;
}
