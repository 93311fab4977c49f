import { useEffect, useRef, useState } from "preact/hooks";
import type { Scanner, Server } from "../api/server";
import type { Frame } from "./frame";
import type { Reading } from "./meter";
import { type Connection, LiveStream } from "./stream";

export interface Live {
  connection: Connection;
  scanner: Scanner;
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
  const [reading, setReading] = useState<Reading | null>(null);
  const [shown, setShown] = useState<number | null>(null);
  const stream = useRef<LiveStream | null>(null);

  useEffect(() => {
    const frame = (frame: Frame) => {
      onFrame(frame);
      setShown(frame.revision);
    };
    const listener = { connection: setConnection, scanner: setScanner, frame };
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

  return { connection, scanner, reading, shown };
}
