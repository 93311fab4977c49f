import { useState } from "preact/hooks";
import type { Query } from "./api/server";
import { amend, type Route } from "./route";

/** Tie a field to a name in the address's query. A change also sets what is in `more`. */
export function bound(route: Route, name: string, more: Query = {}) {
  return {
    value: route.query[name] ?? "",
    onChange: ({ currentTarget }: { currentTarget: { value: string } }) =>
      amend(route, { ...more, [name]: currentTarget.value }),
  };
}

type Binding = ReturnType<typeof bound>;

/** The filters `since` and `until`. */
export function DateRange({ bind }: { bind(name: string): Binding }) {
  return (
    <>
      <DateField label="From" {...bind("since")} />
      <DateField label="to" {...bind("until")} />
    </>
  );
}

function DateField({ label, value, onChange }: Binding & { label: string }) {
  // The address follows a moment late, and its old date would replace one that is half typed.
  const [typed, setTyped] = useState<string | null>(null);
  return (
    <label>
      {label}{" "}
      <input
        type="date"
        max="9999-12-31"
        value={typed ?? value}
        onInput={({ currentTarget }) => setTyped(currentTarget.value)}
        onChange={onChange}
        onBlur={() => setTyped(null)}
      />
    </label>
  );
}
