import { useRef } from "preact/hooks";
import type { Shape } from "../api/server";
import type { Point } from "../display/lens";
import type { Screen } from "../display/screen";
import { useFrame } from "../display/useFrame";
import { signed } from "../format";
import { decibels, type Frame } from "../live/frame";
import { MMode } from "./MMode";
import { imageFor } from "./source";

const SPAN_MS = 5000;
const COLUMNS = 300;
const ROWS = 256;
/** A frame stands for no longer than this, so that a freeze or a lost link leaves a gap. */
const LONGEST_MS = 500;

/** The last seconds that reached this screen, by the time of their arrival. */
export function LiveMMode({ screen, shape }: { screen: Screen; shape: Shape }) {
  const frame = useFrame(screen);
  const kept = useRef({
    frame: null as Frame | null,
    slot: 0,
    columns: Array<Float32Array | undefined>(COLUMNS).fill(undefined),
  }).current;
  const image = frame && frame !== kept.frame && imageFor(shape, frame);
  if (image) {
    const slot = Math.floor((performance.now() * COLUMNS) / SPAN_MS);
    const passed = Math.min(Math.max(slot - kept.slot, 0), COLUMNS);
    const held = passed * SPAN_MS > LONGEST_MS * COLUMNS ? undefined : kept.columns.at(-1);
    const columns = [...kept.columns.slice(passed), ...Array(passed).fill(held)];
    Object.assign(kept, { frame, slot, columns: columns.with(-1, along(shape, image)) });
  }
  const timeAt = (share: number) => `${signed(((share - 1) * SPAN_MS) / 1e3, 2)} s`;
  return <MMode screen={screen} shape={shape} columns={kept.columns} timeAt={timeAt} />;
}

/** The nearest pixels to a line, in dB. They are only shown, and give no figure. */
function along({ points }: Shape, frame: Frame): Float32Array {
  const [[x0, z0], [x1, z1]] = points as [Point, Point];
  return new Float32Array(ROWS).map((_, n) => {
    const share = (n + 0.5) / ROWS;
    const column = Math.round((x0 + share * (x1 - x0) - frame.x.start) / frame.x.step);
    const row = Math.round((z0 + share * (z1 - z0) - frame.z.start) / frame.z.step);
    const inside = column >= 0 && column < frame.x.count;
    return decibels(frame, (inside && frame.pixels[row * frame.x.count + column]) || 0);
  });
}
