import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { signed } from "../format";
import { type Editing, Handles } from "../motion/Handles";
import { describePoint } from "../motion/layers";
import { Overlay } from "../motion/Overlay";
import { pixels } from "./pixels";
import { RULER_SIZE, Ruler } from "./Ruler";
import type { Extent, Screen } from "./screen";
import { useFrame } from "./useFrame";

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
  onPick?: (at: [number, number]) => void;
  children?: ComponentChildren;
}

/** The image at its true aspect, as large as the window allows, with rulers. */
export function ImageView(props: Props) {
  const { screen, extent, field, stale, mark, onPoint, editing, children } = props;
  const { names = ["x", "z"], cross, onPick } = props;
  const stage = useRef<HTMLDivElement>(null);
  const [room, setRoom] = useState({ width: 0, height: 0 });
  const [pointer, setPointer] = useState<[number, number] | null>(null);

  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => entry && setRoom(entry.contentRect));
    if (stage.current) observer.observe(stage.current);
    return () => observer.disconnect();
  }, []);

  const point = (at: [number, number] | null) => {
    setPointer(at);
    onPoint?.(at);
  };
  const ruled = field ?? extent;
  const width = ruled ? ruled.x[1] - ruled.x[0] : 1;
  const height = ruled ? ruled.z[1] - ruled.z[0] : 1;
  const border = RULER_SIZE + MARGIN;
  const scale = Math.min((room.width - border) / width, (room.height - border) / height);
  const roomy = room.width - border - width * scale > 2 * SCALE_WIDTH;

  const follow = ({ currentTarget, clientX, clientY, buttons }: PointerEvent) => {
    if (!extent) return;
    const { left, top } = (currentTarget as Element).getBoundingClientRect();
    const at: [number, number] = [
      extent.x[0] + (clientX - left) / scale,
      extent.z[0] + (clientY - top) / scale,
    ];
    point(at);
    if (buttons) onPick?.(at);
  };

  return (
    <div class="stage" ref={stage}>
      {extent && ruled && scale > 0 && (
        <div class={stale ? "picture stale" : "picture"} data-roomy={roomy}>
          <span class="unit">{props.names ? `${names.join("–")}, mm` : "mm"}</span>
          <Ruler side="top" range={ruled.x} scale={scale} />
          <Ruler side="left" range={ruled.z} scale={scale} />
          <div
            class="plate"
            style={pixels({
              width: (extent.x[1] - extent.x[0]) * scale,
              height: (extent.z[1] - extent.z[0]) * scale,
              marginLeft: (extent.x[0] - ruled.x[0]) * scale,
              marginTop: (extent.z[0] - ruled.z[0]) * scale,
            })}
            onPointerMove={follow}
            onPointerDown={follow}
            onPointerLeave={() => point(null)}
          >
            <canvas ref={screen.attach} aria-label="Ultrasound image" />
            {cross && (
              <>
                <i
                  class="cross upright"
                  style={pixels({ left: (cross[0] - extent.x[0]) * scale })}
                />
                <i class="cross level" style={pixels({ top: (cross[1] - extent.z[0]) * scale })} />
              </>
            )}
            <Overlay screen={screen} extent={extent} scale={scale} />
            {editing?.limits && (
              <Handles {...editing} limits={editing.limits} extent={extent} scale={scale} />
            )}
          </div>
          {mark && (
            <span
              class="mark"
              style={pixels({
                left: RULER_SIZE + ((mark.at[0] ?? 0) - extent.x[0]) * scale,
                top: RULER_SIZE + ((mark.at[1] ?? 0) - extent.z[0]) * scale,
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
