import { useEffect, useRef, useState } from "preact/hooks";
import type { Control, Scanner, Server } from "../api/server";
import type { Frame } from "./frame";
import type { Reading } from "./meter";
import { type Connection, LiveStream, type View } from "./stream";

export interface Live {
  connection: Connection;
  scanner: Scanner;
  control: Control | null;
  point(at: [number, number] | null): void;
  look(view: View): void;
  reading: Reading | null;
  /** The revision of the settings that made the image on the screen. */
  shown: number | null;
}

const READING_MS = 500;

/** Follow a scanner. Frames go straight to `onFrame`, so that they cause no render of the page. */
export function useLive(
  server: Server,
  initial: Scanner,
  frozen: boolean,
  onFrame: (frame: Frame) => void,
): Live {
  const [connection, setConnection] = useState<Connection>("connecting");
  const [scanner, setScanner] = useState(initial);
  const [control, setControl] = useState<Control | null>(null);
  const [reading, setReading] = useState<Reading | null>(null);
  const [shown, setShown] = useState<number | null>(null);
  const stream = useRef<LiveStream | null>(null);
  /** How often the state of control has been set. An answer asked for before that is stale. */
  const told = useRef(0);

  function tell(control: Control) {
    told.current += 1;
    setControl(control);
  }

  useEffect(() => {
    const frame = (frame: Frame) => {
      onFrame(frame);
      setShown(frame.revision);
    };
    const listener = { connection: setConnection, scanner: setScanner, control: tell, frame };
    const live = new LiveStream(server, initial.id, listener);
    const timer = setInterval(() => setReading(live.read()), READING_MS);
    stream.current = live;
    return () => {
      clearInterval(timer);
      live.close();
    };
  }, [server, initial.id, onFrame]);

  useEffect(() => {
    const update = () => stream.current?.pause(frozen || document.hidden);
    update();
    document.addEventListener("visibilitychange", update);
    return () => document.removeEventListener("visibilitychange", update);
  }, [frozen]);

  // A viewer who may not watch has no socket, and must learn why.
  useEffect(() => {
    if (connection !== "lost") return;
    let [timer, active] = [0, true];
    const ask = async () => {
      const asked = told.current;
      const control = await server.get<Control>(`scanners/${initial.id}/control`).catch(() => null);
      if (control && active && asked === told.current) tell(control);
      if (active) timer = setTimeout(ask, 2 * READING_MS);
    };
    void ask();
    return () => {
      active = false;
      clearTimeout(timer);
    };
  }, [server, initial.id, connection]);

  const point = (at: [number, number] | null) => stream.current?.point(at);
  const look = (view: View) => stream.current?.look(view);
  return { connection, scanner, control, point, look, reading, shown };
}
