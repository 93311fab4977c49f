import { useRef } from "preact/hooks";
import type { Description, Preview } from "../api/server";
import { Line } from "../console/Line";
import { Menu } from "../console/Menu";
import { Slider } from "../console/Slider";
import { type Draft, optionsOf, withOptions, withText } from "./draft";
import {
  CONTROLS,
  FIELDS,
  parseField,
  TIME_ZEROS,
  TYPED_KEYS,
  type TypedKey,
  textOf,
} from "./fields";

const PROBES: Record<NonNullable<Description["probe"]> | "", string> = {
  "": "The file's",
  "L7-4": "L7-4",
  "L11-4v": "L11-4v",
  "L11-5v": "L11-5v",
  "P4-2v": "P4-2v",
  "C5-2v": "C5-2v",
};
const TISSUE_SPEEDS = [1300, 1800] as const;

interface Props {
  draft: Draft;
  facts: Preview["facts"];
  /** The value that the file asks for. */
  missing?: string | null;
  /** Why the server refuses a field's value. */
  refused?: { key?: TypedKey; message: string };
  onChange(change: (draft: Draft) => Draft): void;
}

/** What a user can say of a file. Those values that it needs come first. */
export function Answers({ draft, facts, missing, refused, onChange }: Props) {
  const options = optionsOf(draft);
  const set = (change: Description) => onChange((old) => withOptions(old, change));
  const first = useFirstFields(draft, refused?.key ?? missing);
  const speed = options.sound_speed ?? (facts?.sound_speed as number | undefined) ?? 1540;
  const speeds = useSpeedRange(speed);

  function field(key: TypedKey) {
    const { label, unit, example } = FIELDS[key];
    const [typed, read] = [draft.typed[key], facts?.[key]];
    const unread = (typed && parseField(key, typed).error) || "";
    const error = unread || (refused?.key === key ? refused.message : "");
    return (
      <Line key={key} name={label} unit={unit} wide={!!example} error={error}>
        <input
          ref={(input) => input?.setCustomValidity(unread)}
          name={key}
          aria-label={label}
          aria-invalid={!!error}
          autoComplete="off"
          spellcheck={false}
          placeholder={example ? `such as ${example}` : textOf(key, read, 4)}
          value={typed ?? textOf(key, options[key])}
          onInput={({ currentTarget: { value } }) => onChange((old) => withText(old, key, value))}
        />
      </Line>
    );
  }

  /** A box that is ticked is always offered, so that it can be unticked. */
  const flag = (key: "flip_steering" | "conjugate" | "transpose_delays", useful: boolean) =>
    (useful || key in options) && (
      <label class="check">
        <input
          type="checkbox"
          checked={!!options[key]}
          onChange={({ currentTarget }) => set({ [key]: currentTarget.checked })}
        />
        {CONTROLS[key]}
      </label>
    );

  return (
    <>
      {first.map(field)}
      <Menu
        label={CONTROLS.probe}
        value={options.probe ?? ""}
        options={PROBES}
        onChoose={(probe) => set({ probe: probe || null })}
      />
      <Slider
        label="Sound speed"
        unit="m/s"
        value={speed}
        range={speeds}
        step={1}
        onInput={(sound_speed) => set({ sound_speed })}
      />
      <Slider
        label={CONTROLS.time_shift}
        unit="µs"
        value={1e6 * (options.time_shift ?? 0)}
        range={[-10, 10]}
        step={0.1}
        onInput={(shift) => set({ time_shift: shift / 1e6 })}
      />
      {flag("flip_steering", true)}
      {flag("conjugate", facts?.signal === "iq")}
      {flag("transpose_delays", !!facts && facts.n_transmits === facts.n_elements)}
      <details>
        <summary>Other values</summary>
        {TYPED_KEYS.filter((key) => !first.includes(key)).map(field)}
        <Menu
          label={CONTROLS.time_zero}
          value={options.time_zero ?? ""}
          options={TIME_ZEROS}
          onChoose={(zero) => set({ time_zero: zero || null })}
        />
      </details>
    </>
  );
}

/**
 * The fields that stand above the rest: those that were answered before the step opened, and each
 * that is `wanted`. One that is in use stays where it is, since moving it would lose keys.
 */
function useFirstFields(draft: Draft, wanted?: string | null): TypedKey[] {
  const first = useRef(Object.keys(draft.typed) as TypedKey[]).current;
  const key = TYPED_KEYS.find((key) => key === wanted);
  const inUse = key && (key in draft.typed || document.activeElement?.getAttribute("name") === key);
  if (key && !inUse && !first.includes(key)) first.push(key);
  return first;
}

/** The slider's range. Only a speed outside it moves it, and the slider itself gives none. */
function useSpeedRange(speed: number): readonly [number, number] {
  const range = useRef<readonly [number, number]>(TISSUE_SPEEDS);
  const holds = ([low, high]: readonly [number, number]) => low <= speed && speed <= high;
  if (!holds(range.current)) {
    const middle = Math.round(speed / 100) * 100;
    const around = [Math.max(middle - 300, 100), Math.max(middle + 300, 400)] as const;
    range.current = holds(TISSUE_SPEEDS) ? TISSUE_SPEEDS : around;
  }
  return range.current;
}
