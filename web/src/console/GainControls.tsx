import { COLOR_MAP_NAMES, type ColorMap } from "../display/colorMaps";
import { DEFAULT_DISPLAY, type Display } from "../display/greyscale";
import { clamp } from "../display/lens";
import type { Extent } from "../display/screen";
import { useKeys } from "../viewer/useKeys";
import { Menu } from "./Menu";
import { Slider } from "./Slider";

const GAINS = [-30, 30] as const;

interface Props {
  display: Display;
  extent: Extent | null;
  onChange(display: Display): void;
  onRelevel(): void;
}

/** This viewer's own display. It changes nothing for anyone else, and works on a frozen image. */
export function GainControls({ display, extent, onChange, onRelevel }: Props) {
  const [top, bottom] = extent?.z ?? [0, 0];
  const depthOf = (band: number) => top + ((bottom - top) * band) / (display.timeGain.length - 1);
  const raise = (by: number) => () =>
    onChange({ ...display, gain: clamp(display.gain + by, ...GAINS) });
  const maps = Object.keys(COLOR_MAP_NAMES) as ColorMap[];
  const next = maps[maps.indexOf(display.colorMap) + 1] ?? "grey";
  useKeys({ "[": raise(-2), "]": raise(2), g: () => onChange({ ...display, colorMap: next }) });
  return (
    <>
      <fieldset disabled={!extent}>
        <legend>Display</legend>
        <button
          type="button"
          class="corner"
          title="Level the image, and undo the display settings"
          onClick={() => {
            onChange(DEFAULT_DISPLAY);
            onRelevel();
          }}
        >
          Reset
        </button>
        <Slider
          label="Gain"
          unit="dB"
          value={display.gain}
          range={GAINS}
          step={1}
          onInput={(gain) => onChange({ ...display, gain })}
        />
        <Slider
          label="Dynamic range"
          unit="dB"
          value={display.dynamicRange}
          range={[20, 100]}
          step={1}
          onInput={(dynamicRange) => onChange({ ...display, dynamicRange })}
        />
        <Menu
          label="Colour map"
          value={display.colorMap}
          options={COLOR_MAP_NAMES}
          onChoose={(colorMap) => onChange({ ...display, colorMap })}
        />
      </fieldset>
      {extent && (
        <fieldset>
          <legend>Time-gain</legend>
          {display.timeGain.map((value, band) => (
            <Slider
              key={band}
              compact
              label={`${Math.round(Math.max(depthOf(band), 0))} mm`}
              unit="dB"
              value={value}
              range={GAINS}
              step={1}
              onInput={(gain) =>
                onChange({ ...display, timeGain: display.timeGain.with(band, gain) })
              }
            />
          ))}
        </fieldset>
      )}
    </>
  );
}
