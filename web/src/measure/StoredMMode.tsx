import { useEffect, useState } from "preact/hooks";
import { explain, type Result, type Server, type Shape } from "../api/server";
import { Timeline } from "../cine/timeline";
import type { Screen } from "../display/screen";
import { useFrame } from "../display/useFrame";
import { seconds } from "../format";
import { MMode } from "./MMode";

/** The server's limits on one M-mode. */
const MOST_FRAMES = 4000;
const MOST_PIXELS = 500e6;

/** How many frames apart an M-mode's columns must be, to span a whole result. */
export function stepOf({ n_frames, x, y, z }: Result): number {
  const most = Math.min(
    Math.max(Math.floor(MOST_PIXELS / (x.count * (y?.count ?? 1) * z.count)), 1),
    MOST_FRAMES,
  );
  return Math.ceil(n_frames / most);
}

interface Props {
  server: Server;
  screen: Screen;
  result: Result;
  shape: Shape;
}

/** A line through all of a result, with a mark at the frame that is shown. */
export function StoredMMode({ server, screen, result, shape }: Props) {
  const [columns, setColumns] = useState<Float32Array[]>([]);
  const [timeline, setTimeline] = useState(new Timeline(result.n_frames));
  const [message, setMessage] = useState<string | undefined>("Reading the frames…");
  const frame = useFrame(screen)?.number ?? 0;
  const step = stepOf(result);

  useEffect(() => {
    async function read() {
      const [npy, times] = await Promise.all([
        server.bytes(`results/${result.id}/m-mode`, {}, { shape, step }),
        Timeline.of(server, result),
      ]);
      const envelope = new Float32Array(npy, 10 + new DataView(npy).getUint16(8, true));
      const levels = envelope.map((value) => 20 * Math.log10(value));
      const count = Math.ceil(result.n_frames / step);
      const height = levels.length / count;
      // Frames need not be evenly spaced, and the columns are.
      const column = (_: unknown, n: number) => {
        const line = Math.floor(times.frameAt(((n + 0.5) * times.period) / count) / step);
        return levels.subarray(line * height, (line + 1) * height);
      };
      setTimeline(times);
      setColumns(Array.from({ length: count }, column));
      setMessage(step > 1 ? `M-mode of one frame in ${step}` : undefined);
    }
    read().catch((cause) => setMessage(explain(cause)));
  }, []);

  const { timed, offset, period, interval, count } = timeline;
  const timeAt = (share: number) =>
    timed
      ? seconds(offset + share * period, period)
      : `Frame ${Math.min(Math.floor(share * count), count - 1)}`;
  const cursor = (timeline.timeOf(frame) + interval / 2) / period;
  return <MMode {...{ screen, shape, columns, timeAt, cursor, message }} />;
}
