import { useRef } from "preact/hooks";
import type { Point } from "./lens";

const LEAST_DRAG_PX = 5;
const WHEEL_PX_TO_DOUBLE = 300;
const PX_IN_A_LINE = 33;

/** Places are in the window's pixels. */
interface Listener {
  /** The image should follow a hand that moved, and grow by `factor`. */
  move(from: Point, to: Point, factor: number): void;
  /** Whether one pointer moves the image, as two always do. */
  pans: boolean;
  /** Where a place lies on the image, as the image lies now. */
  locate(place: Point): Point;
  /** Otherwise it draws, in what `locate` gives. A press with no drag is a stroke of one place. */
  stroke?(places: Point[], finished: boolean): void;
}

/** Where a pointer went down: its place in the window, and its spot on the image. */
interface Press {
  place: Point;
  spot: Point;
}

const apart = (a: Point, b: Point) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const between = (a: Point, b: Point): Point => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
const placeOf = ({ clientX, clientY }: MouseEvent): Point => [clientX, clientY];

/** Despite `touch-action: none`, Chromium takes a quick drag for a fling, and drops the next tap. */
export const preventFling = (event: TouchEvent) => event.preventDefault();

/** An element's handlers for the wheel, a drag and a pinch. */
export function useGestures({ move, pans, locate, stroke }: Listener) {
  const held = useRef(new Map<number, Point>()).current;
  // The image may be zoomed or laid out anew during a stroke, whose start must stay on its spot.
  const start = useRef<Press | null>(null);
  const strokeTo = ({ place, spot }: Press, to: Point) =>
    apart(place, to) < LEAST_DRAG_PX ? [spot] : [spot, locate(to)];

  return {
    onTouchMove: preventFling,
    onWheel(event: WheelEvent) {
      event.preventDefault();
      const turn = event.deltaY * (event.deltaMode ? PX_IN_A_LINE : 1);
      // A touchpad's pinch comes as a slight turn with the control key.
      const factor = 2 ** ((-turn * (event.ctrlKey ? 4 : 1)) / WHEEL_PX_TO_DOUBLE);
      move(placeOf(event), placeOf(event), factor);
    },
    onPointerDown(event: PointerEvent) {
      if (event.button > 1) return;
      if (event.isPrimary) held.clear();
      const place = placeOf(event);
      held.set(event.pointerId, place);
      const alone = held.size === 1 && !event.button;
      // A handle keeps its own drag, until a second finger makes a pinch of it.
      const handled = alone && (event.target as Element).closest("button");
      start.current = alone && !handled ? { place, spot: locate(place) } : null;
      if (handled) return;
      for (const id of held.keys()) (event.currentTarget as Element).setPointerCapture(id);
    },
    onPointerMove(event: PointerEvent) {
      const [before, now] = [held.get(event.pointerId), placeOf(event)];
      const other = [...held].find(([id]) => id !== event.pointerId)?.[1];
      if (!before) return stroke?.([locate(now)], false);
      held.set(event.pointerId, now);
      if (!(event.currentTarget as Element).hasPointerCapture(event.pointerId)) return;
      if (other) {
        const factor = apart(now, other) / apart(before, other);
        if (factor && factor < Infinity) move(between(before, other), between(now, other), factor);
      } else if (pans || !start.current) move(before, now, 1);
      else stroke?.(strokeTo(start.current, now), false);
    },
    onPointerUp(event: PointerEvent) {
      if (start.current) stroke?.(strokeTo(start.current, placeOf(event)), true);
      held.delete(event.pointerId);
      start.current = null;
    },
    onPointerCancel({ pointerId }: PointerEvent) {
      held.delete(pointerId);
      start.current = null;
    },
  };
}
