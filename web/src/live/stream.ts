import type { Control, Scanner, Server } from "../api/server";
import type { Cut } from "../volume/cuts";
import { decodeFrame, type Frame } from "./frame";
import { LinkGauge } from "./gauge";
import { Meter, type Reading } from "./meter";

export type Connection = "connecting" | "open" | "lost";

/** What is wanted of each volume. */
export interface View {
  cuts: Cut[];
  whole: boolean;
}

const WHOLE: View = { cuts: [], whole: true };

interface Listener {
  connection(state: Connection): void;
  scanner(scanner: Scanner): void;
  control(control: Control): void;
  frame(frame: Frame): void;
}

/** Two requests in flight hide the network's round trip, and keep the delay bounded. */
const IN_FLIGHT = 2;
/** The server speaks every two seconds while it owes a frame. */
const SILENCE_MS = 6000;
const REDIAL_MS = 1000;

/** One scanner's frames, handed over at the screen's pace. It reconnects by itself. */
export class LiveStream {
  private readonly meter = new Meter();
  private readonly gauge = new LinkGauge();
  /** Frames are decoded in turn, since a JPEG takes longer. */
  private decoding: Promise<unknown> = Promise.resolve();
  private socket: WebSocket | null = null;
  private asked = 0;
  private waiting: Frame[] = [];
  private paused = false;
  private view = WHOLE;
  /** A frozen frame must be whole and exact, so that it can still be sliced and measured. */
  private completing = false;
  private timer = 0;
  private animation = 0;

  constructor(
    private readonly server: Server,
    private readonly id: string,
    private readonly listener: Listener,
  ) {
    this.dial();
  }

  /** A paused stream asks for nothing, and still hears of the scanner's state. */
  pause(paused: boolean): void {
    this.paused = paused;
    this.waiting = [];
    this.meter.interrupt();
    this.completing = paused && (!this.view.whole || this.gauge.budget !== null);
    this.look(this.view);
  }

  look(view: View): void {
    this.view = view;
    if (this.socket?.readyState !== WebSocket.OPEN) return;
    this.socket.send(JSON.stringify(this.paused ? WHOLE : view));
    this.socket.send(JSON.stringify({ budget: this.paused ? null : this.gauge.budget }));
    this.ask();
  }

  /** Say where this viewer points, in mm. The server passes on only the holder's. */
  point(at: [number, number] | null): void {
    if (this.socket?.readyState !== WebSocket.OPEN) return;
    this.socket.send(JSON.stringify({ pointer: at?.map((mm) => mm / 1e3) ?? null }));
  }

  read(): Reading {
    if (this.paused) this.meter.interrupt();
    return this.meter.read();
  }

  close(): void {
    clearTimeout(this.timer);
    cancelAnimationFrame(this.animation);
    this.animation = 0;
    this.waiting = [];
    if (!this.socket) return;
    this.socket.onopen = this.socket.onmessage = this.socket.onclose = null;
    this.socket.close();
    this.socket = null;
  }

  private dial(): void {
    this.asked = 0;
    this.socket = this.server.watch(this.id);
    this.socket.onopen = () => {
      this.listener.connection("open");
      this.socket?.send("control");
      this.look(this.view);
    };
    this.socket.onmessage = ({ data }) => this.receive(data);
    this.socket.onclose = () => this.redial();
    this.after(SILENCE_MS, () => this.redial());
  }

  private redial(): void {
    this.close();
    this.meter.interrupt();
    this.listener.connection("lost");
    this.after(REDIAL_MS, () => this.dial());
  }

  private receive(data: string | ArrayBuffer): void {
    if (typeof data === "string") {
      const news: Scanner | { control: Control } | { coming: number } = JSON.parse(data);
      if ("coming" in news) this.gauge.expect(news.coming);
      else if ("control" in news) this.listener.control(news.control);
      else {
        if (news.state !== "scanning") this.meter.interrupt();
        this.listener.scanner(news);
      }
    } else {
      const socket = this.socket;
      if (this.gauge.arrived(data.byteLength)) this.look(this.view);
      this.decoding = this.decoding
        .then(() => decodeFrame(data))
        .then(
          (frame) => socket === this.socket && this.take(frame),
          () => socket === this.socket && this.redial(),
        );
    }
    this.ask();
  }

  private take(frame: Frame): void {
    this.asked -= 1;
    const completes = this.completing && frame.pixels.length > 0 && !frame.jpeg;
    if (completes) this.completing = false;
    if (!this.paused || completes) this.waiting.push(frame);
    this.animation ||= requestAnimationFrame(() => this.show());
    this.ask();
  }

  private show(): void {
    this.animation = 0;
    const frame = this.waiting.shift();
    if (frame) {
      this.meter.count(frame);
      this.listener.frame(frame);
    }
    if (this.waiting.length) this.animation = requestAnimationFrame(() => this.show());
    this.ask();
  }

  private ask(): void {
    const wanting = !this.paused || this.completing;
    for (; wanting && this.asked + this.waiting.length < IN_FLIGHT; this.asked += 1) {
      this.socket?.send("next");
    }
    if (this.asked) this.after(SILENCE_MS, () => this.redial());
    else clearTimeout(this.timer);
  }

  private after(milliseconds: number, action: () => void): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(action, milliseconds);
  }
}
