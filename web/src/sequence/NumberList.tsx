import { ParsedField } from "../console/ParsedField";
import { fieldText, parseList } from "../numbers";

interface Props {
  label: string;
  /** In SI units. */
  values: number[];
  factor?: number;
  /** What an empty list means. */
  empty: string;
  onChange(values: number[]): void;
}

/** A list of numbers, in any notation that `parseList` takes. */
export function NumberList({ label, values, factor = 1, empty, onChange }: Props) {
  return (
    <ParsedField
      label={label}
      placeholder={empty}
      text={values.map((value) => fieldText(value * factor, 5)).join(", ")}
      parse={(text, unit) => parseList(text, { unit })}
      onChange={(numbers) => onChange(numbers.map((number) => number / factor))}
    />
  );
}
