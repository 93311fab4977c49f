import type { Result, Server } from "../api/server";
import { Screen } from "../display/screen";
import { frameNear, middleOf } from "../studies/frames";
import { Reel } from "./reel";
import { Timeline } from "./timeline";

const SCREEN_RATE = 60;
const AHEAD_SECONDS = 1;

export interface Pane {
  reel: Reel;
  screen: Screen;
  /** The frame on the screen, and the one that should be. */
  shown: number | null;
  wanted: number;
}

/**
 * Shows one result, or two in step. The clock decides which frame is due, so a slow link skips
 * frames and never slows the motion.
 */
export class Projector {
  readonly panes: Pane[];
  timeline: Timeline;
  speed = 1;
  /** The first pane's frame. */
  position = 0;
  onChange = () => {};
  private origin: { clock: number; time: number } | null = null;
  private animation = 0;
  private closed = false;

  constructor(server: Server, results: [Result, ...Result[]]) {
    this.timeline = new Timeline(results[0].n_frames);
    this.panes = results.map((result) => {
      const reel = new Reel(server, result, () => this.playing || this.project());
      return { reel, screen: new Screen(), shown: null, wanted: 0 };
    });
    Timeline.of(server, results[0]).then(
      (timeline) => {
        this.timeline = timeline;
        this.setSpeed(timeline.usualSpeed);
      },
      () => {}, // It then plays as frames with no times do, and says so.
    );
  }

  get playing(): boolean {
    return this.origin !== null;
  }

  /** Stop on a frame. */
  seek(frame: number): void {
    this.origin = null;
    this.position = Math.min(Math.max(frame, 0), this.timeline.count - 1);
    for (const { reel } of this.panes) reel.forgive();
    this.project();
  }

  toggle(): void {
    if (this.playing) this.seek(this.position);
    else this.play();
  }

  setSpeed(speed: number): void {
    this.speed = speed;
    if (this.playing) this.play();
    else this.project();
  }

  /** Level the grey scale on the frames that are shown. */
  relevel(): void {
    for (const pane of this.panes) {
      pane.screen.relevel();
      pane.shown = null;
    }
    this.project();
  }

  close(): void {
    this.closed = true;
    cancelAnimationFrame(this.animation);
  }

  private play(): void {
    this.origin = { clock: performance.now(), time: this.timeline.timeOf(this.position) };
    this.project();
  }

  /** The frame that is due in `milliseconds`. */
  private due(milliseconds: number): number {
    if (!this.origin) return this.position;
    const elapsed = (performance.now() + milliseconds - this.origin.clock) / 1e3;
    return this.timeline.frameAt(this.origin.time + elapsed * this.speed);
  }

  /** A pane's own number for the first pane's frame. It may not have that frame. */
  private own({ reel: { result } }: Pane, frame: number): number {
    const leader = (this.panes[0] as Pane).reel.result;
    const related = result.recording_id === leader.recording_id;
    const alike =
      result.images_per_frame > 1 && result.images_per_frame === leader.images_per_frame;
    if (related && alike) return frame + (leader.start - result.start) * result.images_per_frame;
    return related ? frameNear(result, middleOf(leader, frame)) : frame;
  }

  private project(): void {
    if (this.closed) return;
    cancelAnimationFrame(this.animation);
    const rate = this.speed / this.timeline.interval;
    const step = this.playing ? Math.max(Math.floor(rate / SCREEN_RATE), 1) : 1;
    const onStep = (frame: number) => frame - (frame % step);
    const previous = this.position;
    this.position = onStep(this.due(0));
    let changed = !this.playing || this.position !== previous;
    for (const pane of this.panes) {
      const { reel } = pane;
      pane.wanted = this.own(pane, this.position);
      if (this.playing) {
        const ahead = Math.min(Math.ceil((AHEAD_SECONDS * rate) / step), reel.reach);
        const soon = this.own(pane, onStep(this.due(reel.latency)));
        reel.want(soon, step, ahead);
        if (soon + ahead * step > reel.result.n_frames) reel.want(this.own(pane, 0), step, ahead);
      } else reel.want(pane.wanted);
      changed = this.draw(pane, step) || changed;
    }
    if (this.playing) this.animation = requestAnimationFrame(() => this.project());
    if (changed) this.onChange();
  }

  /** Show the frame that is due or, while playing, the latest that came too late for its turn. */
  private draw(pane: Pane, step: number): boolean {
    const leader = this.panes[0] as Pane;
    const related = pane.reel.result.recording_id === leader.reel.result.recording_id;
    if (pane !== leader && related && leader.shown === null && !leader.reel.fault(leader.wanted)) {
      return false;
    }
    const earliest = this.playing ? Math.max(pane.wanted - SCREEN_RATE * step, 0) : pane.wanted;
    for (let number = pane.wanted; number >= earliest && number !== pane.shown; number -= step) {
      const frame = pane.reel.frame(number);
      if (!frame) continue;
      pane.screen.step(frame, related ? leader.screen : pane.screen);
      pane.shown = number;
      return true;
    }
    return false;
  }
}
