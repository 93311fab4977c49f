import type { Description, Preview } from "../api/server";
import { Line } from "../console/Line";
import { Menu } from "../console/Menu";
import { NumberField } from "../console/NumberField";
import { Slider } from "../console/Slider";
import { DEGREES, rounded } from "../format";

/** Each number's label and unit, and what turns SI units into that. */
const NUMBERS = {
  sampling_frequency: ["Sampling frequency", "MHz", 1e-6],
  center_frequency: ["Centre frequency", "MHz", 1e-6],
  demodulation_frequency: ["Demodulation", "MHz", 1e-6],
  pitch: ["Pitch", "mm", 1e3],
  radius: ["Radius", "mm", 1e3],
  focus: ["Focus", "mm", 1e3],
  start_time: ["First sample", "µs", 1e6],
  pulse_interval: ["Pulse interval", "µs", 1e6],
  sound_speed: ["Medium", "m/s", 1],
  offset: ["Header", "bytes", 1],
} as const;

/** Each text's label and example, and the factor of the numbers that it lists, if it does. */
const TEXTS = {
  angles: ["Angles, °", "-5 0 5", DEGREES],
  variable: ["Variable", "RF", 0],
  axes: ["Axes", "frame, element, sample", 0],
  dtype: ["Raw type", "int16", 0],
  shape: ["Raw shape", "-1 128 2048", 1],
} as const;

const PROBES: Record<NonNullable<Description["probe"]> | "", string> = {
  "": "The file's",
  "L7-4": "L7-4",
  "L11-4v": "L11-4v",
  "L11-5v": "L11-5v",
  "P4-2v": "P4-2v",
  "C5-2v": "C5-2v",
};
const FLAGS = { flip_steering: "Flip the steering sign", conjugate: "Flip the sign of Q" };

type Key = keyof typeof NUMBERS | keyof typeof TEXTS;

interface Props {
  options: Description;
  facts: Preview["facts"];
  /** The values that the file has asked for. */
  asked: string[];
  onChange(change: Description): void;
}

/** What a user can say of a file. Those values that it needs come first. */
export function Answers({ options, facts, asked, onChange }: Props) {
  const keys = [...Object.keys(NUMBERS), ...Object.keys(TEXTS)] as Key[];
  const flags = Object.keys(FLAGS).slice(
    0,
    facts?.signal === "iq" ? 2 : 1,
  ) as (keyof typeof FLAGS)[];
  const speed = options.sound_speed ?? (facts?.sound_speed as number | undefined) ?? 1540;
  const middle = speed < 1800 && speed > 1300 ? 1550 : Math.round(speed / 500) * 500;

  function field(key: Key) {
    if (key in NUMBERS) {
      const [label, unit, factor] = NUMBERS[key as keyof typeof NUMBERS];
      const read = facts?.[key];
      return (
        <Line key={key} name={label} unit={unit}>
          <NumberField
            label={label}
            value={options[key] as number | null}
            factor={factor}
            empty={typeof read === "number" ? rounded(read * factor, 4) : " "}
            onChange={(value) => onChange({ [key]: value })}
          />
        </Line>
      );
    }
    const [label, example, factor] = TEXTS[key as keyof typeof TEXTS];
    const value = options[key] as string | number[] | null;
    const numbers = (text: string) =>
      text.split(/[\s,]+/).map((part) => Number(part.replace("−", "-")) / factor);
    return (
      <label key={key} class="line wide">
        <span>{label}</span>
        <input
          placeholder={`such as ${example}`}
          value={
            Array.isArray(value)
              ? value.map((part) => Number((part * factor).toPrecision(10))).join(" ")
              : (value ?? "")
          }
          onChange={({ currentTarget }) => {
            const text = currentTarget.value.trim();
            onChange({ [key]: text ? (factor ? numbers(text) : text) : null });
          }}
        />
      </label>
    );
  }

  return (
    <>
      {keys.filter((key) => asked.includes(key)).map(field)}
      <Menu
        label="Probe"
        value={options.probe ?? ""}
        options={PROBES}
        onChoose={(probe) => onChange({ probe: probe || null })}
      />
      <Slider
        label="Sound speed"
        unit="m/s"
        value={speed}
        range={[Math.max(middle - 250, 100), middle + 250]}
        step={1}
        onInput={(sound_speed) => onChange({ sound_speed })}
      />
      <Slider
        label="Shift of time zero"
        unit="µs"
        value={1e6 * (options.time_shift ?? 0)}
        range={[-10, 10]}
        step={0.1}
        onInput={(shift) => onChange({ time_shift: shift / 1e6 })}
      />
      {flags.map((flag) => (
        <label key={flag} class="check">
          <input
            type="checkbox"
            checked={!!options[flag]}
            onChange={({ currentTarget }) => onChange({ [flag]: currentTarget.checked })}
          />
          {FLAGS[flag]}
        </label>
      ))}
      <details>
        <summary>Other values</summary>
        {keys.filter((key) => !asked.includes(key)).map(field)}
      </details>
    </>
  );
}
