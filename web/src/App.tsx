import type { ComponentChildren } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { findKey, rememberKey } from "./api/key";
import { Server } from "./api/server";
import { useScanners } from "./api/useScanners";
import { Console } from "./console/Console";
import { Notice, Reconnecting } from "./Notice";

export function App() {
  const [key, setKey] = useState(findKey);
  useEffect(() => {
    const follow = () => setKey(findKey());
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return key ? <Lab key={key} secret={key} /> : <Locked />;
}

function Lab({ secret }: { secret: string }) {
  const server = useMemo(() => new Server(secret), [secret]);
  const { status, scanners } = useScanners(server);
  const [chosen, setChosen] = useState<string | null>(null);
  const scanner =
    scanners.find(({ id }) => id === chosen) ??
    scanners.find(({ state }) => state === "scanning") ??
    scanners[0];

  useEffect(() => {
    if (status === "ready") rememberKey(secret);
  }, [status, secret]);
  // Stay on a scanner once it is shown, so that its failure is seen.
  useEffect(() => setChosen(scanner?.id ?? null), [scanner?.id]);

  if (status === "refused") return <Locked />;
  if (!scanner) {
    return (
      <Empty>
        {status === "loading" && <Notice title="Connecting…" />}
        {status === "unreachable" && <Reconnecting />}
        {status === "ready" && (
          <Notice title="No scanner is connected">
            Start one with <code>axicon station --server {location.origin} --driver simulated</code>
            , and the key from the server's link in <code>AXICON_KEY</code>.
          </Notice>
        )}
      </Empty>
    );
  }
  return (
    <>
      <header>
        <h1>Axicon</h1>
        {scanners.length > 1 ? (
          <select
            aria-label="Scanner"
            value={scanner.id}
            onChange={({ currentTarget }) => setChosen(currentTarget.value)}
          >
            {scanners.map(({ id, name }) => (
              <option key={id} value={id}>
                {name} ({id})
              </option>
            ))}
          </select>
        ) : (
          <span class="name">{scanner.name}</span>
        )}
      </header>
      <Console key={scanner.id} server={server} initial={scanner} />
    </>
  );
}

function Locked() {
  return (
    <Empty>
      <Notice title="This page needs the server's link" fault>
        Open the whole link that Axicon printed when it started. The part after <code>#key=</code>{" "}
        is its secret.
      </Notice>
    </Empty>
  );
}

function Empty({ children }: { children: ComponentChildren }) {
  return (
    <>
      <header class="alone">
        <h1>Axicon</h1>
      </header>
      <main class="stage alone">{children}</main>
    </>
  );
}
