import { type ComponentChildren, createContext } from "preact";
import { useMemo, useState } from "preact/hooks";

interface Surroundings {
  unit?: string;
  /** Show what is wrong with the field that has this label. An empty message clears it. */
  report(label: string, error: string): void;
}

/** How a field knows the row that it is in. */
export const LineContext = createContext<Surroundings>({ report: () => {} });

interface Props {
  name: string;
  unit?: string;
  /** Its field holds a list or words, and takes the room that the name leaves. */
  wide?: boolean;
  error?: string;
  children: ComponentChildren;
}

/** A row of a form: a name, its fields, their unit, and what is wrong with them. */
export function Line({ name, unit, wide, error, children }: Props) {
  const [errors, setErrors] = useState<Record<string, string>>({});
  const surroundings = useMemo<Surroundings>(
    () => ({
      unit,
      report: (label, error) =>
        setErrors((old) => ((old[label] ?? "") === error ? old : { ...old, [label]: error })),
    }),
    [unit],
  );
  const message = error || Object.values(errors).find(Boolean);
  return (
    <div class={wide ? "line wide" : "line"}>
      <span>{name}</span>
      <span class="row">
        <LineContext.Provider value={surroundings}>{children}</LineContext.Provider>
      </span>
      <span class="note">{unit}</span>
      {message && (
        <p class="refusal" role="alert">
          {message}
        </p>
      )}
    </div>
  );
}
