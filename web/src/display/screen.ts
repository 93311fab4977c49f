import { type Axis, decibels, type Frame } from "../live/frame";
import { DEFAULT_DISPLAY, type Display, paint, whiteLevel } from "./greyscale";

/** The outer edges of the image's pixels, in mm. */
export interface Extent {
  x: [number, number];
  z: [number, number];
}

/** Keeps the last frame on a canvas, one canvas pixel to each of its own. */
export class Screen {
  frame: Frame | null = null;
  display = DEFAULT_DISPLAY;
  private canvas: HTMLCanvasElement | null = null;
  private image: ImageData | null = null;
  /** The level that is white at a gain of 0, in dB. */
  white = -Infinity;
  private scales = new Map<string, number>();
  private readonly watchers = new Set<() => void>();

  constructor(private readonly onExtent: (extent: Extent) => void = () => {}) {}

  readonly attach = (canvas: HTMLCanvasElement | null): void => {
    this.canvas = canvas;
    this.draw();
  };

  /** The level is set anew only when the settings change, so a change of brightness is real. */
  readonly show = (frame: Frame): void => {
    const old = this.frame;
    const same = old?.revision === frame.revision && old.number <= frame.number;
    // Maps that come again keep their identity, so that they are not coloured again.
    this.frame = same && old.maps?.time === frame.maps?.time ? { ...frame, maps: old.maps } : frame;
    if (!same || !Number.isFinite(this.white)) this.white = whiteLevel(frame);
    if (!same) {
      this.scales.clear();
      this.onExtent(extentOf(frame));
    }
    this.draw();
  };

  /** Show a stored frame. The level is set once, or is the `leader`'s so that the two compare. */
  step(frame: Frame, leader: Screen): void {
    this.frame = frame;
    this.white = Number.isFinite(leader.white) ? leader.white : whiteLevel(frame);
    this.scales = leader.scales;
    this.draw();
  }

  /** Call `watcher` after each drawing, until the returned function is called. */
  watch(watcher: () => void): () => void {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  /** A map's scale. Like the grey level it is measured once, so that a change of colour is real. */
  scaleOf(name: string, measure: () => number): number {
    const scale = this.scales.get(name) ?? measure();
    if (Number.isFinite(scale)) this.scales.set(name, scale);
    return scale;
  }

  adjust(display: Display): void {
    this.display = display;
    this.draw();
  }

  relevel(): void {
    if (this.frame) this.white = whiteLevel(this.frame);
    this.scales.clear();
    this.draw();
  }

  /** The envelope at a point given in mm, in dB relative to the frame's peak. */
  levelAt(x: number, z: number): number | null {
    if (!this.frame) return null;
    const byte =
      this.frame.pixels[nearest(this.frame.z, z) * this.frame.x.count + nearest(this.frame.x, x)];
    return byte ? decibels(this.frame, byte) - decibels(this.frame, 255) : null;
  }

  private draw(): void {
    this.paint();
    for (const watcher of this.watchers) watcher();
  }

  /** A volume has no canvas of its own. Its watchers draw it. */
  private paint(): void {
    const { canvas, frame } = this;
    if (!canvas || !frame || frame.y) return;
    if (this.image?.width !== frame.x.count || this.image.height !== frame.z.count) {
      this.image = new ImageData(frame.x.count, frame.z.count);
    }
    if (canvas.width !== this.image.width) canvas.width = this.image.width;
    if (canvas.height !== this.image.height) canvas.height = this.image.height;
    paint(frame, this.white, this.display, this.image);
    canvas.getContext("2d", { alpha: false })?.putImageData(this.image, 0, 0);
    canvas.dataset.frame = String(frame.number);
  }
}

export function extentOf({ x, z }: { x: Axis; z: Axis }): Extent {
  return { x: edges(x), z: edges(z) };
}

function edges({ start, step, count }: Axis): [number, number] {
  return [1e3 * (start - step / 2), 1e3 * (start + step * (count - 0.5))];
}

function nearest({ start, step, count }: Axis, millimetres: number): number {
  return Math.min(Math.max(Math.round((millimetres / 1e3 - start) / step), 0), count - 1);
}
