import { useEffect, useState } from "preact/hooks";
import { explain, type Recipe } from "../api/server";
import type { Reel } from "../cine/reel";
import type { Timeline } from "../cine/timeline";
import { GATE_FIELDS } from "./maps";
import { type Column, Trace } from "./Trace";

const MOST_COLUMNS = 2000;

/** A result's whole trace, with a line at the frame that is shown. */
export function StoredTrace(props: { reel: Reel; timeline: Timeline; frame: number }) {
  const { reel, timeline, frame } = props;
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
  const current = Math.min(Math.max(Math.floor(frame / step), 0), columns.length - 1);
  const motion = result.recipe as Recipe;
  return <Trace motion={motion} columns={columns} room={columns.length} current={current} />;
}
