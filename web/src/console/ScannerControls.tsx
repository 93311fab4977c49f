import type { Scanner, Settings } from "../api/server";
import { DEGREES, signed } from "../format";
import type { Commands } from "../live/useCommands";
import { Choice } from "./Choice";
import { Slider } from "./Slider";

interface Props {
  scanner: Scanner;
  commands: Commands;
  disabled: boolean;
}

/** The settings that the station applies, and that every viewer therefore shares. */
export function ScannerControls({ scanner, commands: { pending, send }, disabled }: Props) {
  const { limits } = scanner;
  if (!scanner.settings || !limits) return null;
  const settings = { ...scanner.settings, ...pending } as Settings;
  const span = scaled(limits.angle_span, DEGREES);
  return (
    <>
      <fieldset disabled={disabled}>
        <legend>Sequence</legend>
        <Slider
          label="Angles"
          unit=""
          value={settings.n_angles}
          range={scaled(limits.n_angles, 1)}
          step={1}
          onCommit={(n_angles) => send({ n_angles })}
        />
        <Slider
          label="Angle span"
          unit="°"
          value={settings.angle_span * DEGREES}
          range={span}
          step={span[1] < 10 ? 0.5 : 1}
          onCommit={(degrees) => send({ angle_span: degrees / DEGREES })}
        />
        <p class="note">{describe(scanner.angles)}</p>
        <Slider
          label="Depth"
          unit="mm"
          value={settings.depth * 1e3}
          range={scaled(limits.depth, 1e3)}
          step={1}
          onCommit={(depth) => send({ depth: depth / 1e3 })}
        />
      </fieldset>
      <fieldset disabled={disabled}>
        <legend>Reconstruction</legend>
        <Choice
          label="Method"
          value={settings.method}
          options={{ fourier: "Fourier", das: "Delay-and-sum" }}
          onChoose={(method) => send({ method })}
        />
        <Slider
          label="Sound speed"
          unit="m/s"
          value={settings.sound_speed}
          range={scaled(limits.sound_speed, 1)}
          step={5}
          onCommit={(sound_speed) => send({ sound_speed })}
        />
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
          options={{ none: "No window", tukey: "Tukey", hann: "Hann" }}
          onChoose={(apodization) => send({ apodization })}
        />
      </fieldset>
    </>
  );
}

function scaled([low = 0, high = 0]: number[], factor: number): [number, number] {
  return [low * factor, high * factor];
}

/** What is really sent: a replay has only its recorded angles, and sound speed bends them. */
function describe(angles: number[]): string {
  const [low, high] = [Math.min(...angles), Math.max(...angles)].map((a) => signed(a * DEGREES, 1));
  if (angles.length === 1) return `One plane wave, at ${low}°`;
  return `${angles.length} plane waves, from ${low}° to ${high}°`;
}
