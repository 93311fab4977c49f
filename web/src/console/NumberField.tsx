import { fieldText, parseNumber } from "../numbers";
import { ParsedField } from "./ParsedField";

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

  function parse(text: string, unit?: string) {
    const parsed = parseNumber(text, { unit, whole });
    const tooSmall = min !== undefined && (parsed.value ?? min) < min;
    return tooSmall ? { error: `Give ${min} or more.` } : parsed;
  }

  return (
    <ParsedField
      label={label}
      text={typeof value === "number" ? fieldText(value * factor, whole ? 15 : 5) : ""}
      required={!empty}
      placeholder={empty}
      patient={patient}
      parse={parse}
      step={(number, by) => fieldText(Math.max((number ?? 0) + by, min ?? -Infinity))}
      onChange={(number) => onChange(number === null ? null : number / factor)}
    />
  );
}
