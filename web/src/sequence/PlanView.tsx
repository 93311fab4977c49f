import type { Plan } from "../api/server";
import { bytes, counted, rounded } from "../format";

const [WIDTH, HEIGHT] = [400, 100];

/** What a sweep would do: its rates, and each part's delays. */
export function PlanView({ plan, triggered }: { plan: Plan; triggered: boolean }) {
  if (!plan.parts.length) return null;
  const facts = {
    "Frame rate": plan.frame_rate && `${rounded(plan.frame_rate, 4)} /s`,
    "Data rate": plan.data_rate && `${bytes(plan.data_rate)}/s`,
    "One pass": `${bytes(plan.size)}${plan.duration ? ` in ${rounded(plan.duration * 1e3)} ms` : ""}`,
    "Duty cycle": plan.duty_cycle && `${rounded(plan.duty_cycle * 100, 2)} %`,
    "Longest burst": plan.burst_frames && counted(plan.burst_frames, "frame"),
  };
  return (
    <>
      <dl>
        {Object.entries(facts).map(
          ([name, value]) =>
            !!value && [<dt key={name}>{name}</dt>, <dd key={`${name} value`}>{value}</dd>],
        )}
      </dl>
      {plan.frame_rate && (
        <p class="note">
          These rates hold within a pass and in a burst.{" "}
          {triggered ? "Each pass waits for its trigger." : "Live, the scanner pauses to send."}
        </p>
      )}
      {plan.parts.map((part, place) => (
        <Drawing
          key={place}
          part={part}
          name={plan.parts.length > 1 ? `Part ${place + 1}: ` : ""}
        />
      ))}
    </>
  );
}

/** Array beams have no delays, so their weights are drawn. */
function Drawing({ part, name }: { part: Plan["parts"][number]; name: string }) {
  const longest = Math.max(...part.delays.flat().map((delay) => delay ?? 0));
  const weighted = !longest && part.weights.flat().some((weight) => weight !== 1);
  const [low, high] = weighted ? [-1, 1] : [0, longest || 1e-6];
  const curves = (weighted ? part.weights : part.delays).map((row) =>
    row
      .map((value, n) => {
        if (value === null) return "";
        const y = (HEIGHT * (high - value)) / (high - low);
        const joined = n > 0 && row[n - 1] !== null;
        return `${joined ? "L" : "M"}${((WIDTH * n) / (row.length - 1)).toFixed(1)} ${y.toFixed(1)}`;
      })
      .join(""),
  );
  return (
    <figure class="delays">
      <figcaption>
        {name}
        {counted(part.n_transmits, "transmit")}
        {curves.length < part.n_transmits && ` (${curves.length} drawn)`}
        {part.frame_rate && `, ${rounded(part.frame_rate, 4)} frames/s`}
      </figcaption>
      <div class="axis">
        <span>{weighted ? "+1" : `${rounded(high * 1e6)} µs`}</span>
        <span>{weighted ? "−1" : "0 µs"}</span>
      </div>
      <svg
        viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`${name}${weighted ? "Weights" : "Delays"} by element`}
      >
        {curves.map((path, n) => (
          <path key={n} d={path} stroke={`hsl(${190 + (140 * n) / curves.length} 70% 65%)`} />
        ))}
      </svg>
      <div class="spread note">
        <span>Element 1</span>
        <span>{part.delays[0]?.length}</span>
      </div>
    </figure>
  );
}
