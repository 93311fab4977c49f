import { useLayoutEffect, useRef } from "preact/hooks";
import type { Screen } from "../display/screen";
import { decibels } from "../live/frame";
import type { Turn, Volume } from "./cuts";
import { Raycaster } from "./raycaster";

const SIDE = 320;

/** A whole volume, drawn by WebGL. */
export function Rendering(props: { screen: Screen; volume: Volume; turn: Turn; shaded: boolean }) {
  const { screen, volume, turn, shaded } = props;
  const canvas = useRef<HTMLCanvasElement>(null);
  const raycaster = useRef<Raycaster | null>(null);
  const { gain, dynamicRange } = screen.display;
  const top = 1 + (decibels(volume, 255) - screen.white + gain) / dynamicRange;

  useLayoutEffect(() => {
    const gl = canvas.current?.getContext("webgl2", { antialias: false, depth: false });
    if (!gl || !volume.pixels.length) return;
    raycaster.current ??= new Raycaster(gl);
    raycaster.current.draw(volume, turn, [top - (255 * volume.step) / dynamicRange, top], shaded);
  }, [volume, turn, shaded, top, dynamicRange]);

  return (
    <div class="stage">
      <canvas ref={canvas} class="rendering" width={SIDE} height={SIDE} aria-label="Rendering" />
    </div>
  );
}
