import { useMemo } from "preact/hooks";
import type { Motion } from "../api/server";
import type { Screen } from "../display/screen";
import { useFrame } from "../display/useFrame";
import { GATE_FIELDS } from "./maps";
import { type Column, Trace } from "./Trace";

const ROOM = 160;

/** The latest ensembles that reached this screen, scrolling to the left. */
export function LiveTrace({ screen, motion }: { screen: Screen; motion: Motion }) {
  const frame = useFrame(screen);
  const kept = useMemo(() => ({ columns: [] as Column[] }), [frame?.revision]);
  const maps = frame?.maps;
  if (maps?.fields.spectrum && maps.time !== kept.columns.at(-1)?.time) {
    // Copies, so that the whole frames can be freed.
    const fields = GATE_FIELDS.map((name) => [name, maps.fields[name]?.slice()]);
    kept.columns = [...kept.columns, { time: maps.time, fields: Object.fromEntries(fields) }];
    kept.columns = kept.columns.slice(-ROOM);
  }
  return <Trace motion={motion} columns={kept.columns} room={ROOM} />;
}
