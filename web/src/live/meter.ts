import type { Frame } from "./frame";

export interface Reading {
  frameRate: number;
  /** Null with no maps. */
  mapRate: number | null;
  /** Medians, in seconds. */
  latency: number | null;
  processing: number | null;
  dropped: number;
  /** Whether the last frame was lightened for a slow link. */
  light: boolean;
  /** Seconds since the last frame, or since frames were last wanted. */
  silence: number;
}

/** The figures cover this long before the newest frame. */
const WINDOW_MS = 2500;

/** Measures the frames that reach the screen. */
export class Meter {
  private recent: { at: number; latency: number | null; processing: number; map?: number }[] = [];
  private last: number | null = null;
  private dropped = 0;
  private light = false;
  private heard = performance.now();

  count({ number, latency, processing, maps, jpeg }: Frame): void {
    this.light = !!jpeg;
    if (this.last !== null && number > this.last) this.dropped += number - this.last - 1;
    this.last = number;
    this.heard = performance.now();
    this.recent = this.recent.filter(
      ({ at }, index, all) => this.heard - at < WINDOW_MS || index === all.length - 1,
    );
    this.recent.push({ at: this.heard, latency, processing, map: maps?.time });
  }

  /** Frames that pass while the viewer does not want them are not drops. */
  interrupt(): void {
    this.last = null;
    this.recent = [];
    this.heard = performance.now();
  }

  read(): Reading {
    const now = performance.now();
    const intervals = this.recent.length - 1;
    const span = this.heard - (this.recent[0]?.at ?? now);
    // A frame that is overdue lowers the rate before it comes.
    const elapsed = span + Math.max(now - this.heard - span / intervals, 0);
    const rate = (count: number) =>
      count > 0 && now - this.heard < WINDOW_MS ? (1000 * count) / elapsed : 0;
    const maps = new Set(this.recent.flatMap(({ map }) => map ?? []));
    return {
      frameRate: rate(intervals),
      mapRate: this.recent.at(-1)?.map === undefined ? null : rate(maps.size - 1),
      silence: (now - this.heard) / 1000,
      latency: median(this.recent.flatMap(({ latency }) => latency ?? [])),
      processing: median(this.recent.map(({ processing }) => processing)),
      dropped: this.dropped,
      light: this.light,
    };
  }
}

function median(values: number[]): number | null {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? null;
}
