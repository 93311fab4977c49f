import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Result, Server } from "../api/server";
import { frameNear, middleOf } from "../studies/frames";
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
    // A correlation with a stimulus is whole only in the last frame.
    if (first.recipe.stimulus) made.seek(first.n_frames - 1);
    else made.seek(recording === first.recording_id ? frameNear(first, frame) : 0);
    setProjector(made);
    return () => {
      place.current = { recording: first.recording_id, frame: middleOf(first, made.position) };
      made.close();
    };
  }, [server, results.map(({ id }) => id).join()]);
  return projector;
}
