/** The frame rate that a light stream is cut for, and the share of the link that it may take. */
const RATE = 20;
const SHARE = 0.8;
/** A whole frame that takes longer than this to come is too heavy for the link, in ms. */
const SLOW_MS = 50;
const SAMPLES = 8;

/**
 * Measures the link from the time between the server's notice of a frame and the frame itself. A
 * busy browser makes some frames seem slow, so it goes by the quicker ones.
 */
export class LinkGauge {
  /** The bytes that a frame may have, or null while whole ones fit. */
  budget: number | null = null;
  private rates: number[] = [];
  private notice: { at: number; whole: number } | null = null;

  /** A frame is on its way, and would have so many bytes if it were `whole`. */
  expect(whole: number): void {
    this.notice = { at: performance.now(), whole };
  }

  /** Take the size of that frame, and say whether the budget has changed. */
  arrived(size: number): boolean {
    if (!this.notice) return false;
    const { at, whole } = this.notice;
    this.notice = null;
    this.rates = [...this.rates.slice(1 - SAMPLES), size / Math.max(performance.now() - at, 0.1)];
    if (this.rates.length < SAMPLES / 2) return false;
    const rate = this.rates.toSorted((a, b) => b - a)[this.rates.length >> 2] as number;
    const slow = whole / rate > (this.budget ? SHARE * SLOW_MS : SLOW_MS);
    const budget = slow ? Math.ceil((SHARE * 1e3 * rate) / RATE) : null;
    const steady = budget && this.budget && Math.abs(budget / this.budget - 1) < 0.1;
    if (steady || budget === this.budget) return false;
    this.budget = budget;
    return true;
  }
}
