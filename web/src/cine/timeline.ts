import type { Result, Server } from "../api/server";

/** What frames with no times are shown at, and what slow motion aims for, in frames a second. */
const COMFORTABLE_RATE = 25;
const FASTEST_REAL_TIME = 120;

export const SPEEDS = [4, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001];

/** When each frame of a result began, in seconds from the first. */
export class Timeline {
  /** The mean time from frame to frame. */
  readonly interval: number;
  /** One turn of the loop. */
  readonly period: number;

  constructor(
    readonly count: number,
    private readonly times: Float64Array | null = null,
  ) {
    this.interval = (count > 1 && this.timeOf(count - 1) / (count - 1)) || 1 / COMFORTABLE_RATE;
    this.period = this.interval * count;
  }

  static async of(server: Server, result: Result): Promise<Timeline> {
    const count = result.n_frames;
    if (!result.fields.includes("frame_times")) return new Timeline(count);
    const npy = await server.bytes(`results/${result.id}/frames`, { field: "frame_times" });
    return new Timeline(count, new Float64Array(npy.slice(-8 * count)));
  }

  /** When the first frame began, on its recording's clock. */
  get offset(): number {
    return this.times?.[0] ?? 0;
  }

  get timed(): boolean {
    return this.times !== null;
  }

  /** Real time if a screen can show it, and otherwise slow motion. */
  get usualSpeed(): number {
    if (1 / this.interval <= FASTEST_REAL_TIME) return 1;
    const slow = SPEEDS.find((speed) => speed / this.interval <= 1.2 * COMFORTABLE_RATE);
    return slow ?? Math.min(...SPEEDS);
  }

  timeOf(frame: number): number {
    if (!this.times) return frame / COMFORTABLE_RATE;
    return (this.times[frame] ?? 0) - this.offset;
  }

  /** The last frame that had begun by a time, which wraps around. */
  frameAt(time: number): number {
    const within = time % this.period;
    let [low, high] = [0, this.count - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.timeOf(middle) <= within) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
