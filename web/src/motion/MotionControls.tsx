import type { Mode, Motion } from "../api/server";
import { Line } from "../console/Line";
import { numberLine } from "../console/numberLine";
import { Slider } from "../console/Slider";
import { DEGREES } from "../format";
import { steepestGate } from "./gate";
import { type Edges, FILTERS, MODES, newGate, switched } from "./options";

interface Props {
  motion: Motion;
  /** The most frames that an ensemble can have. */
  longest: number;
  /** The image's, if there is one yet. */
  limits: Edges | null;
  /** Each change reaches the scanner, so a number counts only once it is entered. */
  live?: boolean;
  onChange(motion: Motion): void;
  /** Told of each angle that its slider passes, and of null at the end. */
  onDrag?: (motion: Motion | null) => void;
}

type Filter = keyof typeof FILTERS;

/** The mode, and the options that go with it. */
export function MotionControls({ motion, longest, limits, live, onChange, onDrag }: Props) {
  const { mode, clutter, gate, stimulus } = motion;
  const { takes } = MODES[mode];
  const set = (change: Partial<Motion>) => onChange({ ...motion, ...change });

  const line = numberLine(set, live);
  const option = (
    name: "window" | "threshold" | "search" | "density" | "directions",
    label: string,
    unit?: string,
  ) => takes.includes(name) && line(label, motion[name], (value) => ({ [name]: value }), unit);

  return (
    <>
      <select
        aria-label="Mode"
        value={mode}
        onChange={({ currentTarget }) =>
          onChange(switched(motion, currentTarget.value as Mode, longest, limits))
        }
      >
        {Object.entries(MODES).map(([value, { name }]) => (
          <option key={value} value={value}>
            {name}
          </option>
        ))}
      </select>
      {mode !== "bmode" && line("Ensemble", motion.ensemble, (ensemble) => ({ ensemble }))}
      {mode !== "bmode" && !live && line("Step", motion.step, (step) => ({ step }))}
      {option("window", "Window", "mm")}
      {option("threshold", "Threshold", "dB")}
      {option("search", "Search", "mm")}
      {option("density", "Density", "kg/m³")}
      {option("directions", "Directions")}
      {takes.includes("clutter") && (
        <Line name="Clutter filter">
          <select
            aria-label="Clutter filter"
            value={clutter?.kind ?? ""}
            onChange={({ currentTarget: { value } }) =>
              set({ clutter: value ? { kind: value as Filter } : null })
            }
          >
            <option value="">None</option>
            {Object.entries(FILTERS).map(([value, name]) => (
              <option key={value} value={value}>
                {name}
              </option>
            ))}
          </select>
        </Line>
      )}
      {clutter &&
        (clutter.kind === "svd"
          ? line("Rank", clutter.rank, (rank) => ({ clutter: { kind: "svd", rank } }))
          : line("Order", clutter.order, (order) => ({ clutter: { ...clutter, order } })))}
      {clutter?.kind === "highpass" &&
        line("Cutoff", clutter.cutoff, (cutoff) => ({ clutter: { ...clutter, cutoff } }), "Hz")}
      {stimulus &&
        !stimulus.values &&
        (
          [
            ["start", "Stimulus at", "0"],
            ["duration", "Lasting", "1"],
            ["period", "Every", "once"],
          ] as const
        ).map(([name, label, empty]) =>
          line(
            label,
            stimulus[name],
            (value) => ({
              stimulus: { ...stimulus, [name]: value ?? (empty === "once" ? null : +empty) },
            }),
            "s",
            empty,
          ),
        )}
      {takes.includes("gate") && mode !== "spectral" && (
        <label class="check">
          <input
            type="checkbox"
            checked={!!gate}
            onChange={() => set({ gate: gate ? null : newGate(motion, limits) })}
          />
          {["power", "functional"].includes(mode) ? "Time course" : "Spectrum"} of a gate
        </label>
      )}
      {gate && (
        <>
          {line(
            "Gate size",
            gate.size,
            (size) => ({ gate: { ...gate, size: size ?? 1e-3 } }),
            "mm",
            "1",
          )}
          <Slider
            label="Gate angle"
            unit="°"
            value={gate.angle * DEGREES}
            range={[-steepestGate(mode), steepestGate(mode)]}
            step={1}
            onDrag={(angle) =>
              onDrag?.(
                angle === null ? null : { ...motion, gate: { ...gate, angle: angle / DEGREES } },
              )
            }
            onCommit={(angle) => set({ gate: { ...gate, angle: angle / DEGREES } })}
          />
        </>
      )}
    </>
  );
}
