import { useMemo } from "preact/hooks";
import type { Motion } from "../api/server";
import type { Screen } from "../display/screen";
import { useFrame } from "../display/useFrame";
import { belongs, MeasuredWith } from "./gate";
import { GATE_FIELDS } from "./maps";
import { type Column, Trace, Unmeasured } from "./Trace";

const ROOM = 160;

interface Props {
  screen: Screen;
  /** The scanner's options, and the revision of its settings. */
  motion: Motion;
  revision: number;
  /** The options whose gate is on the screen, which may not have reached the scanner yet. */
  drawn: Motion;
  scanning: boolean;
}

/** The latest ensembles that reached this screen, scrolling to the left. */
export function LiveTrace({ screen, motion, revision, drawn, scanning }: Props) {
  const frame = useFrame(screen);
  const measured = useMemo(() => new MeasuredWith(), []).of(frame, revision, motion);
  const kept = useMemo(() => ({ columns: [] as Column[] }), [frame?.revision]);
  const maps = frame?.maps;
  if (maps?.fields.spectrum && maps.time !== kept.columns.at(-1)?.time) {
    // Copies, so that the whole frames can be freed.
    const fields = GATE_FIELDS.map((name) => [name, maps.fields[name]?.slice()]);
    kept.columns = [...kept.columns, { time: maps.time, fields: Object.fromEntries(fields) }];
    kept.columns = kept.columns.slice(-ROOM);
  }
  if (!measured || !belongs(measured, drawn)) {
    return (
      <Unmeasured>
        {scanning
          ? "Waiting for this gate's figures."
          : "The gate or the box has changed since this image. Scan again to measure it."}
      </Unmeasured>
    );
  }
  return <Trace motion={measured} columns={kept.columns} room={ROOM} />;
}
