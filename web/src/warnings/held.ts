/** How long a warning stays after its last frame, and keeps its wording, in ms. */
const HOLD = 4000;

/** The words before a warning's colon. */
export function causeOf(warning: string): string {
  return warning.split(":", 1)[0] ?? "";
}

/** Live warnings, steadied: one on the edge of its threshold would come and go with each frame. */
export class HeldWarnings {
  private readonly held = new Map<string, { text: string; worded: number; seen: number }>();

  /** Take a frame's warnings at a time in ms, and return those to show: one for each cause. */
  update(warnings: string[], now: number): string[] {
    for (const text of warnings) {
      const old = this.held.get(causeOf(text));
      const kept = old && now - old.worded < HOLD ? old : { text, worded: now };
      this.held.set(causeOf(text), { ...kept, seen: now });
    }
    for (const [cause, { seen }] of this.held) if (now - seen > HOLD) this.held.delete(cause);
    return [...this.held.values()].map(({ text }) => text);
  }
}
