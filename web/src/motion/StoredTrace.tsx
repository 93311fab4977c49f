import { useEffect, useState } from "preact/hooks";
import { explain, type Recipe } from "../api/server";
import type { Reel } from "../cine/reel";
import type { Timeline } from "../cine/timeline";
import { describeSource } from "../studies/frames";
import { belongs } from "./gate";
import type { Editing } from "./Handles";
import { GATE_FIELDS } from "./maps";
import { type Column, Trace, Unmeasured } from "./Trace";

const MOST_COLUMNS = 2000;

interface Props {
  reel: Reel;
  timeline: Timeline;
  frame: number;
  /** The next job's gate, which is drawn in place of the result's own. */
  editing?: Editing;
}

/** A result's whole trace, with a line at the frame that is shown. */
export function StoredTrace({ reel, timeline, frame, editing }: Props) {
  const { result } = reel;
  const [columns, setColumns] = useState<Column[]>([]);
  const [fault, setFault] = useState<string | null>(null);
  const step = Math.ceil(result.n_frames / MOST_COLUMNS);
  useEffect(() => {
    const frames = Array.from({ length: Math.ceil(result.n_frames / step) }, (_, n) => n * step);
    reel.fields(GATE_FIELDS, frames, step).then(
      (all) => setColumns(all.map((fields, n) => ({ time: timeline.timeOf(n * step), fields }))),
      (cause) => setFault(explain(cause)),
    );
  }, [reel, timeline]);
  if (fault) return <p class="trace refusal">{fault}</p>;
  const motion = result.recipe as Recipe;
  if (editing && !belongs(motion, editing.dragged ?? editing.motion)) {
    const back = { ...editing.motion, gate: motion.gate, box: motion.box };
    return (
      <Unmeasured>
        The gate or the box is not this result's. Press Reprocess to measure it.
        {editing.motion.mode === motion.mode && (
          <button type="button" onClick={() => editing.onChange?.(back)}>
            Put it back
          </button>
        )}
      </Unmeasured>
    );
  }
  // A frame that the result lacks has no column, and so no figures.
  const current = frame < result.n_frames ? Math.floor(frame / step) : -1;
  const of = frame % step ? describeSource(result, current * step) : undefined;
  return <Trace {...{ motion, columns, current, of }} room={columns.length} />;
}
