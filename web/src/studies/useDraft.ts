import { useState } from "preact/hooks";
import type { Recipe, Recording, Result } from "../api/server";

/** The next job's recipe. It starts again from each recording or result that is chosen. */
export function useDraft(origin: Recording | Result | undefined) {
  const [edits, setEdits] = useState<{ id?: string; change: Partial<Recipe> }>({ change: {} });
  const change = edits.id === origin?.id ? edits.change : {};
  const stored = origin?.recipe as Recipe | undefined;
  // A step that was left to follow the ensemble goes on doing so.
  const step = stored?.step === stored?.ensemble ? null : (stored?.step ?? null);
  return {
    recipe: stored && { ...stored, step, ...change },
    set: (more: Partial<Recipe>) => setEdits({ id: origin?.id, change: { ...change, ...more } }),
  };
}
