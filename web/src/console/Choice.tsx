interface Props<T extends string> {
  label: string;
  value: T;
  options: Record<T, string>;
  onChoose(value: T): void;
}

/** A row of radio buttons, drawn as one switch. */
export function Choice<T extends string>({ label, value, options, onChoose }: Props<T>) {
  return (
    <div class="choice" role="radiogroup" aria-label={label}>
      {(Object.keys(options) as T[]).map((option) => (
        <label key={option}>
          <input
            type="radio"
            name={label}
            checked={option === value}
            onChange={() => onChoose(option)}
          />
          {options[option]}
        </label>
      ))}
    </div>
  );
}
