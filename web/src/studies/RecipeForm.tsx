import { useState } from "preact/hooks";
import type { Motion, Recipe, Recording, Result, Server } from "../api/server";
import { useAction } from "../api/useAction";
import { Choice } from "../console/Choice";
import { Line } from "../console/Line";
import { NumberField } from "../console/NumberField";
import { ProcessingControls } from "../console/ProcessingControls";
import { MotionControls } from "../motion/MotionControls";
import { edgesOf } from "../motion/options";
import { chosenFrames } from "./frames";
import { METHODS, WINDOWS } from "./recipe";

type Pair = [number | null, number | null];

interface Props {
  server: Server;
  recording: Recording;
  /** The result that the recipe started from. With none, it is the recording's own. */
  result?: Result;
  recipe: Recipe;
  set(change: Partial<Recipe>): void;
  onDrag(motion: Motion | null): void;
  onSubmitted(): void;
}

export function RecipeForm(props: Props) {
  const { server, recording, result, recipe, set, onDrag, onSubmitted } = props;
  const [band, setBand] = useState<Pair>(recipe.band ?? [null, null]);
  const [[first, last], setFrames] = useState<Pair>(
    (result && chosenFrames(result, recording.n_frames)) ?? [null, null],
  );
  const action = useAction(onSubmitted);
  const volume = /^(matrix|cylindrical)/.test(recording.probe);
  const noBand = band.every((edge) => edge === null);

  const grid = (name: keyof Recipe["grid"], label: string) => (
    <NumberField
      label={label}
      value={recipe.grid[name]}
      factor={1e3}
      empty="auto"
      onChange={(value) => set({ grid: { ...recipe.grid, [name]: value } })}
    />
  );
  const edge = (place: 0 | 1, label: string) => (
    <NumberField
      label={label}
      value={band[place]}
      factor={1e-6}
      empty={noBand ? "auto" : undefined}
      onChange={(value) => setBand(band.with(place, value) as Pair)}
    />
  );

  function submit(event: Event) {
    event.preventDefault();
    const job = {
      recording_id: recording.id,
      recipe: { ...recipe, band: noBand ? null : band },
      start: first ?? 0,
      stop: last === null ? null : last + 1,
    };
    void action.run(() => server.send("POST", "jobs", job));
  }

  return (
    <form onSubmit={submit}>
      <fieldset>
        <legend>Recipe</legend>
        <MotionControls
          motion={recipe}
          longest={recording.n_frames}
          limits={result ? edgesOf(result) : null}
          onChange={set}
          onDrag={onDrag}
        />
        {recipe.mode !== "bmode" && recording.duration === null && (
          <Line name="Pulse interval" unit="µs">
            <NumberField
              label="Pulse interval"
              value={recipe.pulse_interval}
              factor={1e6}
              empty="the file's"
              onChange={(pulse_interval) => set({ pulse_interval })}
            />
          </Line>
        )}
        <Choice
          label="Method"
          value={recipe.method}
          options={METHODS}
          onChoose={(method) => set({ method })}
        />
        <Line name="Sound speed" unit="m/s">
          <NumberField
            label="Sound speed"
            value={recipe.sound_speed}
            empty={String(recording.sound_speed)}
            onChange={(sound_speed) => set({ sound_speed })}
          />
        </Line>
        <Line name="F-number">
          <NumberField
            label="F-number"
            value={recipe.f_number}
            min={0}
            empty="auto"
            onChange={(f_number) => set({ f_number })}
          />
        </Line>
        <Choice
          label="Apodization"
          value={recipe.apodization}
          options={WINDOWS}
          onChoose={(apodization) => set({ apodization })}
        />
        <details class="processing">
          <summary>Compounding, harmonics and HYPR</summary>
          <ProcessingControls processing={recipe} volume={volume} onChange={set} />
        </details>
        <details>
          <summary>Grid, band and frames</summary>
          <Line name="x" unit="mm">
            {grid("x_min", "Least x")}
            {grid("x_max", "Greatest x")}
          </Line>
          {volume && (
            <Line name="y, dy" unit="mm">
              {grid("y_min", "Least y")}
              {grid("y_max", "Greatest y")}
              {grid("dy", "Step in y")}
            </Line>
          )}
          <Line name="z" unit="mm">
            {grid("z_min", "Least z")}
            {grid("z_max", "Greatest z")}
          </Line>
          <Line name="dx, dz" unit="mm">
            {grid("dx", "Step in x")}
            {grid("dz", "Step in z")}
          </Line>
          <Line name="Band" unit="MHz">
            {edge(0, "Lowest frequency")}
            {edge(1, "Highest frequency")}
          </Line>
          <Line name="Frames">
            <NumberField
              label="First frame"
              whole
              min={0}
              value={first}
              empty="0"
              onChange={(value) => setFrames([value, last])}
            />
            <NumberField
              label="Last frame"
              whole
              min={0}
              value={last}
              empty={String(Math.max(recording.n_frames - 1, 0))}
              onChange={(value) => setFrames([first, value])}
            />
          </Line>
        </details>
        <button type="submit" class="primary" disabled={action.busy}>
          {result ? "Reprocess" : "Reconstruct"}
        </button>
        {action.refusal}
      </fieldset>
    </form>
  );
}
