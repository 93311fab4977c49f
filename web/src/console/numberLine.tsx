import { DEGREES } from "../format";
import { Line } from "./Line";
import { NumberField } from "./NumberField";

const FACTORS: Record<string, number> = { mm: 1e3, "°": DEGREES, MHz: 1e-6 };

/** Return a maker of rows, each with one number in SI units that `enter` turns into a change. */
export function numberLine<Change>(onChange: (change: Change) => void, patient?: boolean) {
  return (
    name: string,
    value: number | null | undefined,
    enter: (value: number | null) => Change,
    unit = "",
    empty = "auto",
  ) => (
    <Line name={name} unit={unit}>
      <NumberField
        label={name}
        value={value}
        factor={FACTORS[unit] ?? 1}
        empty={empty}
        patient={patient}
        onChange={(value) => onChange(enter(value))}
      />
    </Line>
  );
}
