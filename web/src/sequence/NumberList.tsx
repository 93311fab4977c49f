import { useState } from "preact/hooks";

interface Props {
  label: string;
  /** In SI units. */
  values: number[];
  factor?: number;
  /** What an empty list means. */
  empty: string;
  onChange(values: number[]): void;
}

/** Numbers between spaces, or commas and spaces. What cannot be read keeps its form from being sent. */
export function NumberList({ label, values, factor = 1, empty, onChange }: Props) {
  const [typed, setTyped] = useState<string | null>(null);
  return (
    <input
      aria-label={label}
      placeholder={empty}
      value={typed ?? values.map((value) => Number((value * factor).toPrecision(5))).join(", ")}
      onInput={({ currentTarget: input }) => {
        const words = input.value.replaceAll("−", "-").match(/[^\s;]+/g) ?? [];
        const numbers = words.map((word) => Number(word.replace(/(.),$/, "$1")) / factor);
        const readable = numbers.every(Number.isFinite);
        input.setCustomValidity(readable ? "" : "Give numbers with spaces between, as: -5, 0, 7.5");
        setTyped(input.value);
        if (readable) onChange(numbers);
      }}
      onBlur={({ currentTarget }) => currentTarget.validity.valid && setTyped(null)}
    />
  );
}
