import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Shape } from "../api/server";
import { COLOR_MAPS, paletteOf } from "../display/colorMaps";
import { timeGainAt } from "../display/greyscale";
import { clamp, type Point } from "../display/lens";
import type { Screen } from "../display/screen";
import { signed } from "../format";

interface Props {
  screen: Screen;
  shape: Shape;
  /** The envelope along the line in dB, at evenly spaced times. A gap is undefined. */
  columns: (Float32Array | undefined)[];
  /** Names the time at a share of the width. */
  timeAt(share: number): string;
  /** The share of the width at which the shown frame lies. */
  cursor?: number;
  message?: string;
}

/** A line's echoes over time, on the image's own grey scale. */
export function MMode({ screen, shape, columns, timeAt, cursor, message }: Props) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const [pointer, setPointer] = useState<Point | null>(null);
  const [[x0, z0], [x1, z1]] = shape.points as [Point, Point];
  const length = 1e3 * Math.hypot(x1 - x0, z1 - z0);
  const [width, height] = [columns.length || 1, columns.find(Boolean)?.length ?? 1];
  const { display, white, frame } = screen;

  useLayoutEffect(() => {
    if (!frame) return;
    const image = new ImageData(width, height);
    const [target, palette] = [
      new Uint32Array(image.data.buffer),
      paletteOf(COLOR_MAPS[display.colorMap]),
    ];
    for (let row = 0; row < height; row += 1) {
      const down = z0 + ((z1 - z0) * row) / Math.max(height - 1, 1);
      const z = shape.plane?.[0] === "z" ? shape.plane[1] : down;
      const depth = clamp((z - frame.z.start) / (frame.z.step * frame.z.count), 0, 1);
      const gain = display.gain + timeGainAt(display.timeGain, depth) - white;
      for (let place = 0; place < width; place += 1) {
        const level = columns[place]?.[row];
        if (level === undefined) continue;
        const grey = clamp(255.5 + (255 * (level + gain)) / display.dynamicRange, 0, 255);
        target[row * width + place] = palette[grey | 0] as number;
      }
    }
    canvas.current?.getContext("2d")?.putImageData(image, 0, 0);
  }, [columns, display, white]);

  const follow = ({ currentTarget, clientX, clientY }: PointerEvent) => {
    const box = (currentTarget as Element).getBoundingClientRect();
    setPointer([(clientX - box.left) / box.width, (clientY - box.top) / box.height]);
  };
  const pointed = pointer && `${timeAt(pointer[0])}, ${signed(pointer[1] * length, 2)} mm`;
  return (
    <div class="trace">
      <div class="axis">
        <span>0 mm</span>
        <span>{signed(length / 2, 1)}</span>
        <span>{signed(length, 1)}</span>
      </div>
      <div class="plot bare" onPointerMove={follow} onPointerLeave={() => setPointer(null)}>
        <canvas ref={canvas} width={width} height={height} role="img" aria-label="M-mode" />
        {cursor !== undefined && <i style={{ left: `${100 * cursor}%` }} />}
      </div>
      <p class="note">
        <span>{timeAt(0)}</span>
        {pointed ?? message ?? "M-mode, from the line's first point down"}
        <span>{timeAt(1)}</span>
      </p>
    </div>
  );
}
