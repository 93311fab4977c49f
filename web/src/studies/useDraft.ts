import { useState } from "preact/hooks";
import type { Recipe, Recording, Result } from "../api/server";
import { ownStep } from "./recipe";

/** The next job's recipe. It starts again from each recording or result that is chosen. */
export function useDraft(origin: Recording | Result | undefined) {
  const [edits, setEdits] = useState<{ id?: string; change: Partial<Recipe> }>({ change: {} });
  const change = edits.id === origin?.id ? edits.change : {};
  const stored = origin?.recipe as Recipe | undefined;
  const step = stored ? ownStep(stored, origin && "version" in origin ? origin.version : "") : null;
  return {
    recipe: stored && { ...stored, step, ...change },
    set: (more: Partial<Recipe>) => setEdits({ id: origin?.id, change: { ...change, ...more } }),
  };
}
