import type { ButtonHTMLAttributes } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Shape } from "../api/server";
import type { Point } from "../display/lens";
import { pixels } from "../display/pixels";
import type { Extent } from "../display/screen";
import { useFrame } from "../display/useFrame";
import { ARROWS } from "../motion/Handles";
import { useKeys } from "../viewer/useKeys";
import type { Source } from "./source";
import { describeFigures, TOOLS } from "./tools";
import { type Item, isOn, type Measuring } from "./useMeasuring";
import { type Pen, pointOf } from "./usePen";

const NUDGE_PX = 2;

interface Props {
  measuring: Measuring;
  source: Source;
  pen: Pen | null;
  /** Which slice of a volume this is. */
  plane: Shape["plane"];
  /** The whole image and the part that is shown, in mm, and the screen's pixels in a mm. */
  extent: Extent;
  view: Extent;
  scale: number;
}

/** The shapes on this frame. Their points are dragged, or moved by the arrow keys. */
export function Calipers({ measuring, source, pen, plane, extent, view, scale }: Props) {
  const [moved, setMoved] = useState<{ id: string; shape: Shape } | null>(null);
  const grip = useRef<{ x: number; y: number; from: Point } | null>(null);
  useFrame(source.screen);
  const place = ([x, z]: Point): Point => [
    (1e3 * x - view.x[0]) * scale,
    (1e3 * z - view.z[0]) * scale,
  ];
  const style = (point: Point) => pixels({ left: place(point)[0], top: place(point)[1] });
  const along = ([low, high]: Point, share = 0) => low + ((high - low) * (share + 1)) / 2;
  const drop = () => {
    const pattern = pen ? TOOLS[pen.draft.tool].pattern : [];
    pen?.stroke(
      pattern.map(([x, z]) => [along(view.x, x), along(view.z, z)]),
      true,
    );
  };
  useKeys(pen && (plane?.[0] ?? "y") === "y" ? { Enter: drop } : {});

  const shown = measuring.items
    .filter((item) => isOn(item, source) && samePlane(item.shape.plane, plane))
    .map((item) => (item.id === moved?.id ? { ...item, ...moved, figures: {} } : item));

  const handle = (item: Item, index: number): ButtonHTMLAttributes<HTMLButtonElement> => {
    const point = item.shape.points[index] as Point;
    const shift = ([x, z]: Point, right: number, down: number) => {
      const to = pointOf([1e3 * x + right / scale, 1e3 * z + down / scale], extent);
      setMoved({
        id: item.id,
        shape: { ...item.shape, points: item.shape.points.with(index, to) },
      });
    };
    const settle = async () => {
      grip.current = null;
      if (moved?.id !== item.id) return;
      await measuring.change(item, { shape: moved.shape });
      setMoved((now) => (now === moved ? null : now));
    };
    return {
      "aria-label": `Point ${index + 1} of ${item.label || TOOLS[item.shape.tool].name}`,
      style: style(point),
      onFocus: () => measuring.choose(item.id),
      onPointerDown: ({ button, currentTarget, pointerId, clientX, clientY }) => {
        if (button) return;
        currentTarget.setPointerCapture(pointerId);
        grip.current = { x: clientX, y: clientY, from: point };
      },
      onPointerMove: ({ clientX, clientY }) => {
        const held = grip.current;
        if (held) shift(held.from, clientX - held.x, clientY - held.y);
      },
      onLostPointerCapture: settle,
      onKeyDown: (event) => {
        const step = ARROWS[event.key];
        if (!step) return;
        event.preventDefault();
        event.stopPropagation();
        shift(point, NUDGE_PX * step[0], NUDGE_PX * step[1]);
      },
      onKeyUp: ({ key }) => key in ARROWS && settle(),
    };
  };

  return (
    <div class="calipers">
      {shown.map((item) => {
        const { id, shape, label, figures, editable } = item;
        const rightmost = shape.points.toSorted((a, b) => a[0] - b[0]).at(-1) as Point;
        const text = [label, describeFigures(figures)[0]?.[1]].filter(Boolean).join(": ");
        const room = (view.x[1] - 1e3 * rightmost[0]) * scale;
        return (
          <div key={id} class={id === measuring.chosen?.id ? "chosen" : undefined}>
            <Outline shape={shape} place={place} />
            {text && (
              <span class={room < 8 * text.length ? "inward" : undefined} style={style(rightmost)}>
                {text}
              </span>
            )}
            {editable &&
              shape.points.map((_, n) => <button key={n} type="button" {...handle(item, n)} />)}
          </div>
        );
      })}
      {pen && (
        <div class="chosen">
          <Outline shape={pen.draft} place={place} />
        </div>
      )}
    </div>
  );
}

function samePlane(one: Shape["plane"], other: Shape["plane"]): boolean {
  return one && other ? one[0] === other[0] && Math.abs(one[1] - other[1]) < 1e-9 : !one && !other;
}

function Outline({ shape, place }: { shape: Shape; place(point: Point): Point }) {
  const points = shape.points.map(place);
  const region = (first: number) => {
    const [[x0, z0] = [0, 0], end] = points.slice(first);
    if (!end) return "";
    const [width, height] = [end[0] - x0, end[1] - z0];
    if (shape.tool === "box") return `M${x0} ${z0}h${width}v${height}h${-width}z`;
    const half = `a${Math.abs(width / 2)} ${Math.abs(height / 2)} 0 0 0`;
    return `M${x0} ${z0 + height / 2}${half} ${width} 0${half} ${-width} 0`;
  };
  const line = points.length ? `M${points.join("L")}` : "";
  const closed = ["box", "ellipse", "contrast"].includes(shape.tool);
  const crosses = points.map(([x, z]) => `M${x - 5} ${z}h10m-5 -5v10`).join("");
  return (
    <svg aria-hidden="true">
      <path d={(closed ? region(0) : line) + crosses} />
      {closed && <path d={region(2)} stroke-dasharray="5 4" />}
    </svg>
  );
}
