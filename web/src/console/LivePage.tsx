import { useEffect, useState } from "preact/hooks";
import { ownAddress } from "../accounts/link";
import type { Scanner, Server } from "../api/server";
import { usePolled } from "../api/usePolled";
import { Header } from "../Header";
import { Notice, Reconnecting } from "../Notice";
import { Console } from "./Console";

/** The console of one of the server's scanners. */
export function LivePage({ server }: { server: Server }) {
  const scanners = usePolled(() => server.get<Scanner[]>("scanners"), "", 2000);
  const [chosen, setChosen] = useState<string | null>(null);
  const known = scanners.value ?? [];
  const scanner =
    known.find(({ id }) => id === chosen) ??
    known.find(({ state }) => state === "scanning") ??
    known[0];

  // Stay on a scanner once it is shown, so that its failure is seen.
  useEffect(() => setChosen(scanner?.id ?? null), [scanner?.id]);

  if (!scanner) {
    let notice = <Notice title="Connecting…" />;
    if (scanners.value) {
      notice = (
        <Notice title="No scanner is connected">
          Start one with <code>axicon station --server {ownAddress()} --driver simulated</code>, and
          a station's key from an administrator in <code>AXICON_KEY</code>.
        </Notice>
      );
    }
    return (
      <>
        <Header page="" alone />
        <main class="stage alone">{scanners.error ? <Reconnecting /> : notice}</main>
      </>
    );
  }
  return (
    <>
      <Header page="">
        {known.length > 1 ? (
          <select
            aria-label="Scanner"
            value={scanner.id}
            onChange={({ currentTarget }) => setChosen(currentTarget.value)}
          >
            {known.map(({ id, name }) => (
              <option key={id} value={id}>
                {name} ({id})
              </option>
            ))}
          </select>
        ) : (
          <span class="name" title={scanner.name}>
            {scanner.name}
          </span>
        )}
      </Header>
      <Console key={scanner.id} server={server} initial={scanner} />
    </>
  );
}
