import type { ComponentChildren } from "preact";
import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Shape } from "../api/server";
import { signed } from "../format";
import { Calipers } from "../measure/Calipers";
import { usePen } from "../measure/usePen";
import { type Editing, Handles } from "../motion/Handles";
import { describePoint } from "../motion/layers";
import { Overlay } from "../motion/Overlay";
import { FIT, look, moved, overlap, type Point } from "./lens";
import { pixels } from "./pixels";
import { RULER_SIZE, Ruler } from "./Ruler";
import type { Extent, Screen } from "./screen";
import { useFrame } from "./useFrame";
import { useGestures } from "./useGestures";
import { Viewing } from "./viewing";

const MARGIN = 16;
/** What a colour scale needs to stand beside the image, and not over it. */
const SCALE_WIDTH = 130;

interface Props {
  screen: Screen;
  extent: Extent | null;
  /** What the rulers span, if that is more than the image. */
  field?: Extent;
  /** The image is not current, so it is dimmed. */
  stale: boolean;
  /** Someone else's pointer, in mm. */
  mark?: { at: number[]; label: string } | null;
  onPoint?: (at: [number, number] | null) => void;
  editing?: Editing;
  /** A slice has other axes than x and z, marks where the others cross it, and is pressed on. */
  names?: [string, string];
  cross?: [number, number];
  /** The volume that it is a slice of, and where it lies in that, if it can be measured. */
  sliced?: { of: Screen; plane: Shape["plane"] };
  onPick?: (at: [number, number]) => void;
  children?: ComponentChildren;
}

/** The image at its true aspect, as large as the window allows or zoomed, with rulers. */
export function ImageView(props: Props) {
  const { screen, extent, field, stale, mark, onPoint, editing, children } = props;
  const { names = ["x", "z"], cross, onPick } = props;
  const stage = useRef<HTMLDivElement>(null);
  const [room, setRoom] = useState({ width: 0, height: 0 });
  const [pointer, setPointer] = useState<[number, number] | null>(null);
  const viewing = useContext(Viewing);
  // Slices have axes of their own, so each is zoomed alone.
  const own = useState(FIT);
  const [lens, setLens] = viewing && !props.names ? [viewing.lens, viewing.setLens] : own;
  const { of = screen, plane } = props.sliced ?? {};
  const measuring = viewing?.measuring.source?.screen === of ? viewing.measuring : null;
  const pen = usePen(measuring, extent, plane);

  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => entry && setRoom(entry.contentRect));
    if (stage.current) observer.observe(stage.current);
    return () => observer.disconnect();
  }, []);

  const point = (at: [number, number] | null) => {
    setPointer(at);
    onPoint?.(at);
  };
  const ruled: Extent = field ?? extent ?? { x: [0, 1], z: [0, 1] };
  const border = RULER_SIZE + MARGIN;
  const space: Point = [room.width - border, room.height - border];
  const { view, scale } = look(lens, ruled, space);
  const seen = overlap(extent ?? ruled, view);
  const roomy = space[0] - (view.x[1] - view.x[0]) * scale > 2 * SCALE_WIDTH;
  const within = ({ x, z }: Extent, outer: Extent) =>
    pixels({
      width: (x[1] - x[0]) * scale,
      height: (z[1] - z[0]) * scale,
      marginLeft: (x[0] - outer.x[0]) * scale,
      marginTop: (z[0] - outer.z[0]) * scale,
    });

  /** From a place in the window to pixels from the middle of the view, which is always centred. */
  const offsetOf = ([x, y]: Point): Point => {
    const { left = 0, top = 0 } = stage.current?.getBoundingClientRect() ?? {};
    return [x - left - RULER_SIZE - space[0] / 2, y - top - RULER_SIZE - space[1] / 2];
  };
  const millimetres = (place: Point): Point => {
    const [right, down] = offsetOf(place);
    return [
      (view.x[0] + view.x[1]) / 2 + right / scale,
      (view.z[0] + view.z[1]) / 2 + down / scale,
    ];
  };
  const gestures = useGestures({
    move: (from, to, factor) =>
      setLens((old) => moved(old, ruled, space, [offsetOf(from), offsetOf(to)], factor)),
    pans: !pen && !props.names,
    locate: millimetres,
    stroke: pen?.stroke,
  });
  const follow = ({ clientX, clientY, buttons, target }: PointerEvent) => {
    const at = millimetres([clientX, clientY]);
    point(at);
    if (buttons === 1 && !pen && !(target as Element).closest("button")) onPick?.(at);
  };

  return (
    <div class="stage" ref={stage}>
      {extent && scale > 0 && (
        <div class={stale ? "picture stale" : "picture"} data-roomy={roomy}>
          <span class="unit">{props.names ? `${names.join("–")}, mm` : "mm"}</span>
          <Ruler side="top" range={view.x} scale={scale} />
          <Ruler side="left" range={view.z} scale={scale} />
          <div
            class="plate"
            style={within(seen, view)}
            data-zoomed={lens.zoom > 1}
            data-drawing={!!pen}
            {...gestures}
            onPointerMoveCapture={follow}
            onPointerDownCapture={follow}
            onPointerLeave={() => point(null)}
          >
            <div class="window">
              <canvas
                ref={screen.attach}
                style={within(extent, seen)}
                role="img"
                aria-label="Ultrasound image"
              />
              {cross && (
                <>
                  <i
                    class="cross upright"
                    style={pixels({ left: (cross[0] - seen.x[0]) * scale })}
                  />
                  <i class="cross level" style={pixels({ top: (cross[1] - seen.z[0]) * scale })} />
                </>
              )}
            </div>
            <Overlay screen={screen} extent={seen} scale={scale} />
            {editing?.limits && (
              <Handles {...editing} limits={editing.limits} extent={seen} scale={scale} />
            )}
            {measuring?.source && (
              <Calipers
                {...{ measuring, pen, plane, extent, scale }}
                source={measuring.source}
                view={seen}
              />
            )}
          </div>
          {mark && (
            <span
              class="mark"
              style={pixels({
                left: RULER_SIZE + ((mark.at[0] ?? 0) - view.x[0]) * scale,
                top: RULER_SIZE + ((mark.at[1] ?? 0) - view.z[0]) * scale,
              })}
            >
              <span>{mark.label}</span>
            </span>
          )}
        </div>
      )}
      {pointer && <Pointed screen={screen} at={pointer} names={names} />}
      {children}
    </div>
  );
}

function Pointed(props: { screen: Screen; at: [number, number]; names: [string, string] }) {
  const { screen, at, names } = props;
  const maps = useFrame(screen)?.maps;
  const level = screen.levelAt(...at);
  return (
    <p class="pointer" title="The level is relative to the frame's peak">
      <span>
        {names[0]} {signed(at[0], 1)} mm
      </span>
      <span>
        {names[1]} {signed(at[1], 1)} mm
      </span>
      {level !== null && <span>{signed(level, 1)} dB</span>}
      {maps && describePoint(maps, ...at).map((text, place) => <span key={place}>{text}</span>)}
    </p>
  );
}
