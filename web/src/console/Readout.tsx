import type { Reading } from "../live/meter";

/** What reaches this screen. */
export function Readout({ reading }: { reading: Reading | null }) {
  const milliseconds = (seconds?: number | null) =>
    seconds ? `${(seconds * 1e3).toFixed(seconds < 0.01 ? 1 : 0)} ms` : "–";
  const items = [
    ["Frame rate", `${(reading?.frameRate ?? 0).toFixed(1)} /s`, "New frames drawn each second"],
    ["Latency", milliseconds(reading?.latency), "From the echoes' arrival to this screen"],
    ["Reconstruction", milliseconds(reading?.processing), "The station's time for one frame"],
    ["Dropped", `${reading?.dropped ?? 0}`, "Frames that the scanner took and this screen missed"],
  ];
  if (typeof reading?.mapRate === "number") {
    items.splice(1, 0, ["Map rate", `${reading.mapRate.toFixed(1)} /s`, "New maps each second"]);
  }
  if (reading?.light) {
    items.unshift(["Slow link", "Light stream", "Frames come as JPEGs. Freeze for an exact one."]);
  }
  return (
    <dl class="readout">
      {items.map(([name, value, meaning]) => (
        <div key={name} title={meaning}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
