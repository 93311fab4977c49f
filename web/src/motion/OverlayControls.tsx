import { Choice } from "../console/Choice";
import { Slider } from "../console/Slider";
import type { Display } from "../display/greyscale";
import type { Layer } from "./layers";

interface Props {
  layers: Layer[];
  display: Display;
  onChange(display: Display): void;
}

const MARKS = { none: "Colour only", arrows: "Arrows", particles: "Particles" };

/** How this viewer shows the maps. It changes no number, and nothing for anyone else. */
export function OverlayControls({ layers, display, onChange }: Props) {
  const { overlay } = display;
  const set = (change: Partial<Display["overlay"]>) =>
    onChange({ ...display, overlay: { ...overlay, ...change } });
  if (!layers.length) return null;
  return (
    <fieldset>
      <legend>Overlay</legend>
      <select
        aria-label="Colour shows"
        value={(layers.find(({ name }) => name === overlay.layer) ?? layers[0])?.name}
        onChange={({ currentTarget }) => set({ layer: currentTarget.value })}
      >
        {layers.map(({ name }) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      {layers.some(({ needs }) => needs.includes("vx")) && (
        <Choice
          label="Vectors"
          value={overlay.marks}
          options={MARKS}
          onChoose={(marks) => set({ marks })}
        />
      )}
      <Slider
        label="Scale"
        unit="%"
        value={100 * overlay.zoom}
        range={[2, 200]}
        step={2}
        onInput={(percent) => set({ zoom: percent / 100 })}
      />
      <Slider
        label="Opacity"
        unit="%"
        value={100 * overlay.opacity}
        range={[0, 100]}
        step={5}
        onInput={(percent) => set({ opacity: percent / 100 })}
      />
    </fieldset>
  );
}
