import { explain, type Mode, type Result, type Server } from "../api/server";
import type { Frame } from "../live/frame";
import { GATE_FIELDS, type Maps, SCALE_FIELDS } from "../motion/maps";

const DECIBEL_STEP = 0.5;
const CACHE_BYTES = 200e6;
const BLOCK_BYTES = 2e6;
const MAX_BLOCK = 16;
const IN_FLIGHT = 2;
const NOT_MAPS = ["data", "frame_times", ...GATE_FIELDS];

/** A result's frames, fetched as they are wanted. The oldest fetched are forgotten first. */
export class Reel {
  /** How long a block takes to come, in ms. */
  latency = 0;
  /** The bytes of one frame. */
  private readonly size: number;
  private readonly points: number;
  private readonly maps: string[];
  private readonly cache = new Map<number, Pick<Frame, "pixels" | "maps">>();
  private readonly asked = new Set<number>();
  private readonly faults = new Map<number, string>();
  private requests = 0;

  constructor(
    readonly server: Server,
    readonly result: Result,
    private readonly onArrival: () => void,
  ) {
    this.maps = result.fields.filter((name) => !NOT_MAPS.includes(name));
    this.points = result.x.count * (result.y?.count ?? 1) * result.z.count;
    this.size = this.points * (1 + 4 * this.maps.length);
  }

  /** How many frames may be fetched ahead without pushing out those about to be shown. */
  get reach(): number {
    return Math.max(Math.floor(CACHE_BYTES / this.size / 2), 1);
  }

  frame(number: number): Frame | null {
    const content = this.cache.get(number);
    const { x, y, z, peak } = this.result;
    const still = { revision: 0, processing: 0, latency: null };
    return content ? { ...still, ...content, number, x, y, z, peak, step: DECIBEL_STEP } : null;
  }

  /** Those of the named fields that the result has, for each of some frames `step` apart. */
  async fields(names: string[], frames: number[], step: number): Promise<Maps["fields"][]> {
    const { id, fields } = this.result;
    const all = frames.map((): Maps["fields"] => ({}));
    const read = async (field: string) => {
      const npy = await this.server.bytes(`results/${id}/frames`, { field, ...span(frames, step) });
      const values = new Float32Array(npy, 10 + new DataView(npy).getUint16(8, true));
      const count = values.length / frames.length;
      for (const [n, one] of all.entries())
        one[field] = values.subarray(n * count, (n + 1) * count);
    };
    await Promise.all(names.filter((name) => fields.includes(name)).map(read));
    return all;
  }

  fault(number: number): string | null {
    if (number < 0 || number >= this.result.n_frames) return "This result does not have it.";
    return this.faults.get(number) ?? null;
  }

  /** Try again the frames that failed. */
  forgive(): void {
    this.faults.clear();
  }

  /** Fetch what is missing of `count` frames, `step` apart from `first`, the nearest first. */
  want(first: number, step = 1, count = 1): void {
    const missing = (n: number) =>
      n >= 0 && !(this.cache.has(n) || this.asked.has(n) || this.faults.has(n));
    const stop = Math.min(first + step * count, this.result.n_frames);
    const most = Math.min(Math.ceil(BLOCK_BYTES / this.size), MAX_BLOCK, count);
    for (let number = first; number < stop && this.requests < IN_FLIGHT; number += step) {
      const block: number[] = [];
      for (
        let n = number;
        n < this.result.n_frames && block.length < most && missing(n);
        n += step
      ) {
        block.push(n);
      }
      if (block.length) void this.fetch(block, step);
    }
  }

  private async fetch(block: number[], step: number): Promise<void> {
    const begun = performance.now();
    const { id, x, z, recipe } = this.result;
    const [mode, count] = [recipe.mode as Mode, this.points];
    this.requests += 1;
    for (const number of block) this.asked.add(number);
    try {
      const [buffer, fields] = await Promise.all([
        this.server.bytes(`results/${id}/envelopes`, span(block, step)),
        this.fields([...this.maps, ...SCALE_FIELDS], block, step),
      ]);
      for (const [place, number] of block.entries()) {
        this.cache.set(number, {
          pixels: new Uint8Array(buffer, place * count, count),
          maps: this.maps.length ? { mode, time: number, x, z, fields: fields[place] ?? {} } : null,
        });
      }
      for (const oldest of this.cache.keys()) {
        if (this.cache.size * this.size <= CACHE_BYTES) break;
        this.cache.delete(oldest);
      }
      this.latency = performance.now() - begun;
    } catch (cause) {
      for (const number of block) this.faults.set(number, explain(cause));
    }
    for (const number of block) this.asked.delete(number);
    this.requests -= 1;
    this.onArrival();
  }
}

function span(frames: number[], step: number) {
  return { start: frames[0], stop: (frames.at(-1) as number) + 1, step };
}
