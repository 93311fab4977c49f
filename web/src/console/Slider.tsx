import { useState } from "preact/hooks";
import { signed } from "../format";

interface Props {
  label: string;
  unit: string;
  value: number;
  range: readonly [number, number];
  step: number;
  /** Called at each movement. */
  onInput?: (value: number) => void;
  /** Called when the handle is let go. */
  onCommit?: (value: number) => void;
  /** Told of each value on the way to a commit, and of null at the end. */
  onDrag?: (value: number | null) => void;
  compact?: boolean;
  /** Shown in place of a value of 0. */
  zero?: string;
}

/** A slider with its value and unit. It moves in whole steps, and reaches both ends exactly. */
export function Slider(props: Props) {
  const { label, unit, step, range } = props;
  const [dragged, keepDragged] = useState<number | null>(null);
  const setDragged = (value: number | null) => {
    keepDragged(value);
    props.onDrag?.(value);
  };
  const value = dragged ?? props.value;
  const read = (input: HTMLInputElement) =>
    Math.min(Math.max(input.valueAsNumber, range[0]), range[1]);
  const ends = [Math.floor(range[0] / step + 1e-6), Math.ceil(range[1] / step - 1e-6)];
  const [min, max] = ends.map((end) => Number((end * step).toFixed(6)));
  const gap = unit === "°" || !unit ? "" : " ";
  const text = (value === 0 && props.zero) || `${signed(value, step < 1 ? 1 : 0)}${gap}${unit}`;
  return (
    <label class={props.compact ? "slider compact" : "slider"}>
      <span>{label}</span>
      <span class="value">{text}</span>
      <input
        type="range"
        aria-label={label}
        aria-valuetext={text}
        min={min}
        max={max}
        step={step}
        value={value >= range[1] ? max : value}
        disabled={min === max}
        onInput={({ currentTarget }) => (props.onInput ?? setDragged)(read(currentTarget))}
        onChange={({ currentTarget }) => {
          props.onCommit?.(read(currentTarget));
          setDragged(null);
        }}
        onBlur={() => setDragged(null)}
      />
    </label>
  );
}
