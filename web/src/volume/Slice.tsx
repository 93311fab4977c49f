import { useLayoutEffect, useMemo } from "preact/hooks";
import { ImageView } from "../display/ImageView";
import { extentOf, Screen } from "../display/screen";
import type { Axis } from "../live/frame";
import { type Cut, mapsOf, NAMES, type Name, pixelsOf, snapped, type Volume } from "./cuts";

interface Props {
  parent: Screen;
  volume: Volume;
  /** Which of a live volume's cuts this is. */
  place: number;
  cut: Cut;
  /** Its horizontal and vertical axes. An oblique slice has none, and is ruled from its middle. */
  names?: [Name, Name];
  /** Where the other slices cross it, in mm. */
  cross?: [number, number];
  stale: boolean;
  onPick?: (at: [number, number]) => void;
}

/** One plane of a volume. It is cut here if the whole volume has come, and else by the server. */
export function Slice({ parent, volume, place, cut, names, cross, stale, onPick }: Props) {
  const screen = useMemo(() => new Screen(), []);
  const whole = volume.pixels.length > 0;
  const centred = (count: number): Axis => {
    const step = Math.hypot(...cut.across);
    return { start: (-step * count) / 2, step, count };
  };
  const x = names ? volume[names[0]] : centred(cut.width);
  const z = names ? volume[names[1]] : centred(cut.height);

  useLayoutEffect(() => {
    const pixels = whole ? pixelsOf(volume, cut) : volume.cuts?.[place];
    if (pixels?.length !== x.count * z.count) return;
    const { display } = parent;
    // Time-gain runs down the rows, which are depths only in the two upright slices.
    screen.display = names?.[1] === "z" ? display : { ...display, timeGain: [0] };
    const maps = whole && place === 0 ? mapsOf(volume, cut) : null;
    screen.step({ ...volume, x, y: null, z, pixels, maps }, parent);
  }, [volume, JSON.stringify(cut), parent.display, parent.white]);

  const normal = names && !cut.along ? NAMES.find((name) => !names.includes(name)) : undefined;
  const at = cut.origin[NAMES.indexOf(normal ?? "y")] ?? 0;
  return (
    <ImageView
      screen={screen}
      extent={extentOf({ x, z })}
      names={names ?? ["u", "v"]}
      cross={cross}
      sliced={normal && { of: parent, plane: [normal, snapped(volume[normal], at)] }}
      stale={stale}
      onPick={onPick}
    />
  );
}
