import type { ComponentChild } from "preact";
import { useState } from "preact/hooks";
import { explain } from "./server";

export interface Action {
  /** Carry out a request. It gives whether that worked. */
  run(request: () => Promise<unknown>): Promise<boolean>;
  busy: boolean;
  /** Says why the last request failed. */
  refusal: ComponentChild;
}

/** Requests that the user makes. `onDone` is called after each one that works. */
export function useAction(onDone?: () => void): Action {
  const [running, setRunning] = useState(0);
  const [error, setError] = useState<string | null>(null);

  async function run(request: () => Promise<unknown>) {
    setRunning((count) => count + 1);
    setError(null);
    try {
      await request();
      onDone?.();
      return true;
    } catch (cause) {
      setError(explain(cause));
      return false;
    } finally {
      setRunning((count) => count - 1);
    }
  }

  const refusal = error && (
    <p class="refusal" role="alert">
      {error}
    </p>
  );
  return { run, busy: running > 0, refusal };
}
