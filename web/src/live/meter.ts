import type { Frame } from "./frame";

export interface Reading {
  frameRate: number;
  /** Medians, in seconds. */
  latency: number | null;
  processing: number | null;
  dropped: number;
}

const WINDOW_MS = 2000;

/** Measures the frames that reach the screen. */
export class Meter {
  private recent: { at: number; latency: number | null; processing: number }[] = [];
  private last: number | null = null;
  private dropped = 0;

  count({ number, latency, processing }: Frame): void {
    if (this.last !== null && number > this.last) this.dropped += number - this.last - 1;
    this.last = number;
    this.recent.push({ at: performance.now(), latency, processing });
  }

  /** Frames that pass while the viewer does not want them are not drops. */
  interrupt(): void {
    this.last = null;
    this.recent = [];
  }

  read(): Reading {
    const now = performance.now();
    this.recent = this.recent.filter(({ at }) => now - at < WINDOW_MS);
    const first = this.recent[0]?.at ?? now;
    const last = this.recent.at(-1)?.at ?? now;
    return {
      frameRate: last > first ? (1000 * (this.recent.length - 1)) / (last - first) : 0,
      latency: median(this.recent.flatMap(({ latency }) => latency ?? [])),
      processing: median(this.recent.map(({ processing }) => processing)),
      dropped: this.dropped,
    };
  }
}

function median(values: number[]): number | null {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? null;
}
