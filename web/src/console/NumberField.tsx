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
  onChange(value: number | null): void;
}

/** A number that is shown rounded, and stays exact until it is edited. */
export function NumberField({ label, value, factor = 1, min, whole, empty, onChange }: Props) {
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
        onChange(currentTarget.value ? currentTarget.valueAsNumber / factor : null);
      }}
      onBlur={() => setTyped(null)}
    />
  );
}
