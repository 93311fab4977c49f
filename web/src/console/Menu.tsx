import { Line } from "./Line";

interface Props<T extends string> {
  label: string;
  value: T;
  options: Record<T, string>;
  /** Those that are offered, if not all. */
  only?: T[];
  onChoose(value: T): void;
}

/** A named drop-down list. */
export function Menu<T extends string>({ label, value, options, only, onChoose }: Props<T>) {
  return (
    <Line name={label}>
      <select
        aria-label={label}
        value={value}
        onChange={({ currentTarget }) => onChoose(currentTarget.value as T)}
      >
        {(only ?? (Object.keys(options) as T[])).map((option) => (
          <option key={option} value={option}>
            {options[option]}
          </option>
        ))}
      </select>
    </Line>
  );
}
