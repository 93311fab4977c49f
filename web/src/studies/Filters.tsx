import { useState } from "preact/hooks";
import type { Server } from "../api/server";
import { usePolled } from "../api/usePolled";
import { bound, DateRange } from "../DateRange";
import { amend, type Route } from "../route";

/** The search's fields. They write to the address, and the list follows that. */
export function Filters({ server, route }: { server: Server; route: Route }) {
  // The address follows a moment late, which would undo a quick typist's last letter.
  const [typed, setTyped] = useState<string | null>(null);
  const [tags, probes] = [useCounts(server, "tags"), useCounts(server, "probes")];
  const bind = (name: string) => bound(route, name);
  return (
    <search>
      <input
        type="search"
        aria-label="Search"
        placeholder="Search titles, tags, notes and file names"
        maxLength={200}
        value={typed ?? route.query.text ?? ""}
        onInput={({ currentTarget }) => {
          setTyped(currentTarget.value);
          amend(route, { text: currentTarget.value });
        }}
        onBlur={() => setTyped(null)}
      />
      <select aria-label="Tag" {...bind("tag")}>
        <option value="">Any tag</option>
        {tags}
      </select>
      <select aria-label="Probe" {...bind("probe")}>
        <option value="">Any probe</option>
        {probes}
      </select>
      <DateRange bind={bind} />
    </search>
  );
}

function useCounts(server: Server, of: string) {
  const counts = usePolled(() => server.get<Record<string, number>>(of), of, 10_000).value;
  return Object.entries(counts ?? {}).map(([name, count]) => (
    <option key={name} value={name}>
      {name} ({count})
    </option>
  ));
}
