import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { signed } from "../format";
import { RULER_SIZE, Ruler } from "./Ruler";
import type { Extent, Screen } from "./screen";

const MARGIN = 16;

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
  children: ComponentChildren;
}

/** The image at its true aspect, as large as the window allows, with rulers. */
export function ImageView({ screen, extent, field, stale, mark, onPoint, children }: Props) {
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
  const level = pointer && screen.levelAt(...pointer);

  return (
    <div class="stage" ref={stage}>
      {extent && ruled && scale > 0 && (
        <div class={stale ? "picture stale" : "picture"}>
          <span class="unit">mm</span>
          <Ruler side="top" range={ruled.x} scale={scale} />
          <Ruler side="left" range={ruled.z} scale={scale} />
          <canvas
            ref={screen.attach}
            aria-label="Ultrasound image"
            style={{
              width: `${(extent.x[1] - extent.x[0]) * scale}px`,
              height: `${(extent.z[1] - extent.z[0]) * scale}px`,
              marginLeft: `${(extent.x[0] - ruled.x[0]) * scale}px`,
              marginTop: `${(extent.z[0] - ruled.z[0]) * scale}px`,
            }}
            onPointerMove={({ offsetX, offsetY }) =>
              point([extent.x[0] + offsetX / scale, extent.z[0] + offsetY / scale])
            }
            onPointerLeave={() => point(null)}
          />
          {mark && (
            <span
              class="mark"
              style={{
                left: `${RULER_SIZE + ((mark.at[0] ?? 0) - extent.x[0]) * scale}px`,
                top: `${RULER_SIZE + ((mark.at[1] ?? 0) - extent.z[0]) * scale}px`,
              }}
            >
              <span>{mark.label}</span>
            </span>
          )}
        </div>
      )}
      {pointer && (
        <p class="pointer" title="The level is relative to the frame's peak">
          <span>x {signed(pointer[0], 1)} mm</span>
          <span>z {signed(pointer[1], 1)} mm</span>
          {level !== null && <span>{signed(level, 1)} dB</span>}
        </p>
      )}
      {children}
    </div>
  );
}
