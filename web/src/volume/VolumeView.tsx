import type { ComponentChildren } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import { Choice } from "../console/Choice";
import { Slider } from "../console/Slider";
import type { Screen } from "../display/screen";
import { useFrame } from "../display/useFrame";
import { preventFling } from "../display/useGestures";
import { Viewing } from "../display/viewing";
import { DEGREES } from "../format";
import type { View } from "../live/stream";
import {
  type Cut,
  lengthOf,
  middleOf,
  NAMES,
  type Name,
  oblique,
  orthogonal,
  SLICES,
  type Volume,
  vector,
} from "./cuts";
import { Rendering } from "./Rendering";
import { hasWebGL } from "./raycaster";
import { Slice } from "./Slice";

const PLANES = { slices: "Slices", projections: "Projections" };
const FOURTH = { oblique: "Oblique", maximum: "Maximum", shaded: "Shaded" };
const RADIANS_A_PIXEL = 0.01;

interface Props {
  screen: Screen;
  stale: boolean;
  /** Hears what is shown, so that a live stream carries no more. */
  onView?: (view: View) => void;
  children: ComponentChildren;
}

/** Three linked slices, and an oblique slice or a rendering that turns when it is dragged. */
export function VolumeView({ screen, stale, onView, children }: Props) {
  const frame = useFrame(screen);
  const volume = frame?.y ? (frame as Volume) : null;
  const [chosen, setChosen] = useState<Partial<Record<Name, number>>>({});
  const [planes, setPlanes] = useState<keyof typeof PLANES>("slices");
  const [fourth, setFourth] = useState<keyof typeof FOURTH>("oblique");
  const [turn, setTurn] = useState({ azimuth: 0.6, elevation: 0.3 });
  const grip = useRef<[number, number] | null>(null);

  const range = (name: Name): [number, number] => {
    const { start = 0, step = 0, count = 1 } = volume?.[name] ?? {};
    return [start, start + step * (count - 1)];
  };
  const point = vector((name) => {
    const [low, high] = range(name);
    return Math.min(Math.max(chosen[name] ?? (volume ? middleOf(volume[name]) : 0), low), high);
  });
  const at = (name: Name) => 1e3 * (point[NAMES.indexOf(name)] ?? 0);
  const cuts = volume
    ? [...orthogonal(volume, point, planes === "projections"), oblique(volume, point, turn)]
    : [];
  const measuring = useContext(Viewing)?.measuring;
  const measured = measuring?.chosen?.shape.plane;
  useEffect(() => {
    if (measured) setChosen((old) => ({ ...old, [measured[0]]: measured[1] }));
  }, [measuring?.chosen?.id]);
  // A shape is measured on its own slice, which need not be among those shown.
  const view =
    fourth === "oblique" && !measuring?.items.length
      ? { cuts, whole: false }
      : { cuts: [], whole: true };
  useEffect(() => void (volume && onView?.(view)), [JSON.stringify(view)]);

  const angle = (name: keyof typeof turn, label: string, most: number) => (
    <Slider
      label={label}
      unit="°"
      value={turn[name] * DEGREES}
      range={[-most, most]}
      step={1}
      onInput={(degrees) => setTurn({ ...turn, [name]: degrees / DEGREES })}
    />
  );
  const common = volume && { parent: screen, volume, stale };
  // The two upright slices share their room by their widths, so that their scales are alike.
  const share = volume ? lengthOf(volume.x) / (lengthOf(volume.x) + lengthOf(volume.y)) : 0.5;
  const columns = [0.3 + 1.4 * share, 1.7 - 1.4 * share, 1.3].map((n) => `minmax(0, ${n}fr)`);
  return (
    <div class="volume" style={{ gridTemplateColumns: columns.join(" ") }}>
      {common && (
        <>
          {SLICES.map(([first, second], place) => (
            <section key={first + second} aria-label={`${first}–${second} slice`}>
              <Slice
                {...common}
                place={place}
                cut={cuts[place] as Cut}
                names={[first, second]}
                cross={[at(first), at(second)]}
                onPick={([a, b]) => setChosen({ ...chosen, [first]: a / 1e3, [second]: b / 1e3 })}
              />
            </section>
          ))}
          <section
            aria-label="Turned view"
            onTouchMove={preventFling}
            onPointerDown={({ currentTarget, pointerId, clientX, clientY }) => {
              currentTarget.setPointerCapture(pointerId);
              grip.current = [clientX, clientY];
            }}
            onPointerMove={({ clientX, clientY }) => {
              if (!grip.current) return;
              const azimuth = turn.azimuth - RADIANS_A_PIXEL * (clientX - grip.current[0]);
              const elevation = turn.elevation + RADIANS_A_PIXEL * (clientY - grip.current[1]);
              grip.current = [clientX, clientY];
              setTurn({
                azimuth: Math.atan2(Math.sin(azimuth), Math.cos(azimuth)),
                elevation: Math.min(Math.max(elevation, -Math.PI / 2), Math.PI / 2),
              });
            }}
            onLostPointerCapture={() => {
              grip.current = null;
            }}
          >
            {fourth === "oblique" ? (
              <Slice {...common} place={3} cut={cuts[3] as Cut} />
            ) : (
              <Rendering
                screen={screen}
                volume={common.volume}
                turn={turn}
                shaded={fourth === "shaded"}
              />
            )}
          </section>
          <div class="tools">
            <Choice
              label="Planes"
              value={planes}
              options={PLANES}
              onChoose={(choice) => setPlanes(choice)}
            />
            {hasWebGL() ? (
              <Choice
                label="Turned view"
                value={fourth}
                options={FOURTH}
                onChoose={(choice) => setFourth(choice)}
              />
            ) : (
              <p class="note">Renderings need WebGL2.</p>
            )}
            {angle("azimuth", "Azimuth", 180)}
            {angle("elevation", "Elevation", 90)}
            {NAMES.map((name) => (
              <Slider
                key={name}
                label={`Slice at ${name}`}
                unit="mm"
                value={at(name)}
                range={range(name).map((end) => 1e3 * end) as [number, number]}
                step={0.1}
                onInput={(mm) => setChosen({ ...chosen, [name]: mm / 1e3 })}
              />
            ))}
          </div>
        </>
      )}
      {children}
    </div>
  );
}
