import {
  type Measured,
  type Measurement,
  Refusal,
  type Result,
  type Server,
  type Shape,
} from "../api/server";
import { clamp } from "../display/lens";
import type { Screen } from "../display/screen";
import type { Axis, Frame } from "../live/frame";
import { sliceOf, type Volume } from "../volume/cuts";
import { GEOMETRIC } from "./tools";

/** The server's spline reads this many pixels around a line. */
const MARGIN = 9;
const COMPRESSED = "This frame came compressed, over a slow link. Record, and measure the result.";

/** An image to measure. The server works out every figure, for the frame on the `screen`. */
export interface Source {
  screen: Screen;
  /** A live image has none. */
  result?: Result;
  measure(shape: Shape, frame: Frame): Promise<Measured>;
  keep(shape: Shape, frame: Frame, label: string, studyId: string): Promise<Measurement>;
}

export function storedSource(server: Server, screen: Screen, result: Result): Source {
  const route = `results/${result.id}`;
  return {
    screen,
    result,
    measure: (shape, { number }) =>
      server.send("POST", `${route}/figures`, { shape, frame: number }),
    keep: (shape, { number }, label) =>
      server.send("POST", `${route}/measurements`, { shape, frame: number, label }),
  };
}

export function liveSource(server: Server, screen: Screen, scanner_id: string): Source {
  const body = (shape: Shape, frame: Frame) => {
    if ("jpeg" in frame && frame.jpeg && !GEOMETRIC.includes(shape.tool)) {
      throw new Refusal(422, { detail: COMPRESSED });
    }
    const image = imageFor(shape, frame);
    if (!image) throw new Refusal(422, { detail: "The image no longer has this shape's plane." });
    return { shape, image: { scanner_id, ...around(shape, image) } };
  };
  return {
    screen,
    measure: async (shape, frame) => server.send("POST", "figures", body(shape, frame)),
    keep: (shape, frame, label, studyId) =>
      server.send("POST", `studies/${studyId}/measurements`, { ...body(shape, frame), label }),
  };
}

/** What a shape lies on: the frame, or a slice of it. */
export function imageFor({ plane }: Shape, frame: Frame): Frame | null {
  if (!frame.pixels.length || !plane !== !frame.y) return null;
  return plane ? sliceOf(frame as Volume, plane) : frame;
}

/** The part of a live frame that a shape needs, so that a slow link carries no more. */
function around({ points }: Shape, frame: Frame) {
  const cut = ({ start, step, count }: Axis, axis: 0 | 1): [number, Axis] => {
    const places = points.map((point) => Math.round((point[axis] - start) / step));
    const first = clamp(Math.min(...places) - MARGIN, 0, count - 1);
    const last = clamp(Math.max(...places) + MARGIN, 0, count - 1);
    return [first, { start: start + first * step, step, count: last - first + 1 }];
  };
  const [[left, x], [top, z]] = [cut(frame.x, 0), cut(frame.z, 1)];
  const rows = Array.from({ length: z.count }, (_, row) => {
    const at = (top + row) * frame.x.count + left;
    return String.fromCharCode(...frame.pixels.subarray(at, at + x.count));
  });
  const { number, peak, step } = frame;
  return { number, x, z, peak, step, pixels: btoa(rows.join("")) };
}
