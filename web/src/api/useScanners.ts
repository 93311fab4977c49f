import { useEffect, useState } from "preact/hooks";
import { Refusal, type Scanner, type Server } from "./server";

export interface ScannerList {
  status: "loading" | "ready" | "unreachable" | "refused";
  scanners: Scanner[];
}

const POLL_MS = 2000;

/** Keep the list of scanners current. The last good list outlives a lost connection. */
export function useScanners(server: Server): ScannerList {
  const [list, setList] = useState<ScannerList>({ status: "loading", scanners: [] });
  useEffect(() => {
    let timer = 0;
    let active = true;
    const poll = async () => {
      try {
        const scanners = await server.scanners();
        if (active) setList({ status: "ready", scanners });
      } catch (error) {
        const status = error instanceof Refusal && error.status === 401 ? "refused" : "unreachable";
        if (active) setList((old) => ({ ...old, status }));
      }
      if (active) timer = setTimeout(poll, POLL_MS);
    };
    void poll();
    return () => {
      active = false;
      clearTimeout(timer);
    };
  }, [server]);
  return list;
}
