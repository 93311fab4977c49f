/** An ECG: rising times in seconds, on its scanner's or its recording's clock, and volts. */
export interface Ecg {
  times: ArrayLike<number>;
  volts: ArrayLike<number>;
}

/** As a live frame carries it. */
export interface LiveEcg {
  times: { start: number; step: number };
  microvolts: string;
}

export function fromFrame({ times, microvolts }: LiveEcg): Ecg {
  const bytes = Uint8Array.from(atob(microvolts), (letter) => letter.charCodeAt(0));
  const volts = Array.from(new Int16Array(bytes.buffer), (value) => value / 1e6);
  return { volts, times: volts.map((_, n) => times.start + n * times.step) };
}

export function fromNpy(npy: ArrayBuffer): Ecg {
  const rows = new Float64Array(npy, 10 + new DataView(npy).getUint16(8, true));
  return { times: rows.filter((_, n) => n % 2 === 0), volts: rows.filter((_, n) => n % 2 === 1) };
}

/** The first point at or after a time. */
export function placeOf({ times }: Ecg, time: number): number {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((times[middle] as number) < time) low = middle + 1;
    else high = middle;
  }
  return low;
}
