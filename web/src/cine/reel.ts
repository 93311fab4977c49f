import { explain, type Result, type Server } from "../api/server";
import type { Frame } from "../live/frame";

const DECIBEL_STEP = 0.5;
const CACHE_BYTES = 200e6;
const BLOCK_BYTES = 2e6;
const MAX_BLOCK = 16;
const IN_FLIGHT = 2;

/** A result's frames, fetched as they are wanted. The oldest fetched are forgotten first. */
export class Reel {
  /** How long a block takes to come, in ms. */
  latency = 0;
  private readonly size: number;
  private readonly cache = new Map<number, Uint8Array>();
  private readonly asked = new Set<number>();
  private readonly faults = new Map<number, string>();
  private requests = 0;

  constructor(
    private readonly server: Server,
    readonly result: Result,
    private readonly onArrival: () => void,
  ) {
    this.size = result.x.count * result.z.count;
  }

  /** How many frames may be fetched ahead without pushing out those about to be shown. */
  get reach(): number {
    return Math.max(Math.floor(CACHE_BYTES / this.size / 2), 1);
  }

  frame(number: number): Frame | null {
    const pixels = this.cache.get(number);
    const { x, z, peak } = this.result;
    const still = { revision: 0, processing: 0, latency: null };
    return pixels ? { ...still, number, x, z, peak, step: DECIBEL_STEP, pixels } : null;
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
    const range = { start: block[0], stop: (block.at(-1) as number) + 1, step };
    this.requests += 1;
    for (const number of block) this.asked.add(number);
    try {
      const buffer = await this.server.bytes(`results/${this.result.id}/envelopes`, range);
      for (const [place, number] of block.entries()) {
        this.cache.set(number, new Uint8Array(buffer, place * this.size, this.size));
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
