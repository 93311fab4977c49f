import { useEffect, useRef, useState } from "preact/hooks";

export interface Polled<T> {
  /** The last good answer, which outlives a lost connection. */
  value: T | null;
  error: unknown;
  /** Ask again now. */
  refresh(): void;
}

/** Keep an answer current while the page is shown. A change of `key` asks again at once. */
export function usePolled<T>(ask: () => Promise<T>, key: string, everyMs: number): Polled<T> {
  const [state, setState] = useState<Omit<Polled<T>, "refresh">>({ value: null, error: null });
  const [round, setRound] = useState(0);
  const latest = useRef(ask);
  latest.current = ask;
  useEffect(() => {
    let timer = 0;
    let active = true;
    const poll = async () => {
      try {
        const value = await latest.current();
        if (active) setState({ value, error: null });
      } catch (error) {
        if (active) setState((old) => ({ ...old, error }));
      }
      if (active) timer = setTimeout(poll, document.hidden ? 10 * everyMs : everyMs);
    };
    void poll();
    return () => {
      active = false;
      clearTimeout(timer);
    };
  }, [key, everyMs, round]);
  return { ...state, refresh: () => setRound((old) => old + 1) };
}
