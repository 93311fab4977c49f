import { useState } from "preact/hooks";

interface Props {
  label: string;
  /** In SI units. Null is an empty field. */
  value: number | null | undefined;
  /** Turns SI units into the field's. */
  factor?: number;
  min?: number;
  whole?: boolean;
  /** What an empty field means. With none, it must be filled. */
  empty?: string;
  /** Report a number only once it is entered, and not at each key. */
  patient?: boolean;
  onChange(value: number | null): void;
}

/** A number that is shown rounded, and stays exact until it is edited. */
export function NumberField(props: Props) {
  const { label, value, factor = 1, min, whole, empty, patient, onChange } = props;
  const report = (input: HTMLInputElement) =>
    onChange(input.value ? input.valueAsNumber / factor : null);
  const [typed, setTyped] = useState<string | null>(null);
  const shown = whole ? value : Number(((value ?? 0) * factor).toPrecision(5));
  return (
    <input
      type="number"
      aria-label={label}
      step={whole ? 1 : "any"}
      min={min}
      required={!empty}
      placeholder={empty}
      value={typed ?? (typeof value === "number" ? String(shown) : "")}
      onInput={({ currentTarget }) => {
        setTyped(currentTarget.value);
        if (!patient) report(currentTarget);
      }}
      onChange={({ currentTarget }) => {
        if (!patient) return;
        report(currentTarget);
        setTyped(null);
      }}
      onBlur={() => setTyped(null)}
    />
  );
}
