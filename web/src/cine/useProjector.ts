import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Result, Server } from "../api/server";
import { Projector } from "./projector";

/** A projector for these results. It keeps its place when one of them is swapped for another. */
export function useProjector(server: Server, results: Result[]): Projector | null {
  const [projector, setProjector] = useState<Projector | null>(null);
  const place = useRef({ recording: "", frame: 0 });
  useLayoutEffect(() => {
    const [first, ...others] = results;
    if (!first) return setProjector(null);
    const made = new Projector(server, [first, ...others]);
    const { recording, frame } = place.current;
    made.seek(recording === first.recording_id ? frame - first.start : 0);
    setProjector(made);
    return () => {
      place.current = { recording: first.recording_id, frame: first.start + made.position };
      made.close();
    };
  }, [server, results.map(({ id }) => id).join()]);
  return projector;
}
