import { useEffect, useMemo, useState } from "preact/hooks";
import { explain } from "../api/server";
import type { Reel } from "../cine/reel";
import type { Screen } from "../display/screen";
import { useFrame } from "../display/useFrame";
import { signed } from "../format";
import { type Ecg, fromFrame, fromNpy, placeOf } from "./trace";

const [WIDTH, HEIGHT] = [1000, 100];
const LIVE_SPAN = 3;
const PAGE_SPAN = 6;

/** The last seconds, with a line at the frame that is shown. */
export function LiveEcg({ screen }: { screen: Screen }) {
  const frame = useFrame(screen);
  if (!frame?.ecg) return null;
  const ecg = fromFrame(frame.ecg);
  const end = Math.max(ecg.times[ecg.times.length - 1] ?? 0, frame.time ?? 0) + 0.05;
  return <Strip ecg={ecg} start={end - LIVE_SPAN} span={LIVE_SPAN} now={frame.time ?? end} />;
}

/** A recording's trace, if it has one, a page at a time. `time` is on the recording's clock. */
export function StoredEcg({ reel, time }: { reel: Reel; time: number }) {
  const [ecg, setEcg] = useState<Ecg | null>(null);
  const [fault, setFault] = useState<string | null>(null);
  useEffect(() => {
    reel.server.bytes(`recordings/${reel.result.recording_id}/ecg`).then(
      (npy) => setEcg(fromNpy(npy)),
      (cause) => setFault(explain(cause)),
    );
  }, [reel]);
  if (fault) return <p class="ecg refusal">The ECG cannot be shown. {fault}</p>;
  if (!ecg?.times.length) return null;
  const first = ecg.times[0] as number;
  const span = Math.min((ecg.times[ecg.times.length - 1] as number) - first + 0.05, PAGE_SPAN);
  const start = first + span * Math.max(Math.floor((time - first) / span), 0);
  return <Strip ecg={ecg} start={start} span={span} now={time} />;
}

function Strip({ ecg, start, span, now }: { ecg: Ecg; start: number; span: number; now: number }) {
  const { points, low, high } = useMemo(() => {
    const first = placeOf(ecg, start);
    const count = placeOf(ecg, start + span) - first;
    const volts = Array.from({ length: count }, (_, n) => ecg.volts[first + n] as number);
    // Whole steps of 0.5 mV, so that the scale holds still.
    const low = Math.floor(volts.reduce((a, b) => Math.min(a, b), -1e-4) / 5e-4) * 5e-4;
    const high = Math.ceil(volts.reduce((a, b) => Math.max(a, b), 6e-4) / 5e-4) * 5e-4;
    const points = volts.map((value, n) => {
      const x = (WIDTH * ((ecg.times[first + n] as number) - start)) / span;
      return `${x.toFixed(1)},${((HEIGHT * (high - value)) / (high - low)).toFixed(1)}`;
    });
    return { points: points.join(" "), low, high };
  }, [ecg, start, span]);
  const x = (WIDTH * (now - start)) / span;
  return (
    <div class="ecg">
      <div class="axis">
        <span>{signed(high * 1e3, 1)} mV</span>
        <span>ECG, {span.toFixed(1)} s</span>
        <span>{signed(low * 1e3, 1)} mV</span>
      </div>
      <svg
        viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label="ECG"
      >
        <polyline points={points} />
        <line x1={x} x2={x} y2={HEIGHT} />
      </svg>
    </div>
  );
}
