import { useRef, useState } from "preact/hooks";
import { explain, type Server, type SettingsChange } from "../api/server";

export interface Commands {
  /** What was asked for and is not yet in force. */
  pending: SettingsChange;
  error: string | null;
  send(change: SettingsChange): void;
}

/** Send one change at a time. Those made meanwhile are merged, so the station never lags behind. */
export function useCommands(server: Server, id: string): Commands {
  const [pending, setPending] = useState<SettingsChange>({});
  const [error, setError] = useState<string | null>(null);
  const queued = useRef<SettingsChange | null>(null);
  const busy = useRef(false);

  async function drain() {
    busy.current = true;
    setError(null);
    for (let change = queued.current; change; change = queued.current) {
      queued.current = null;
      await server
        .send("PATCH", `scanners/${id}/settings`, change)
        .catch((cause) => setError(explain(cause)));
    }
    busy.current = false;
    setPending({});
  }

  function send(change: SettingsChange) {
    queued.current = { ...queued.current, ...change };
    setPending((old) => ({ ...old, ...change }));
    if (!busy.current) void drain();
  }

  return { pending, error, send };
}
