import { useEffect, useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { overlap } from "../display/lens";
import { pixels } from "../display/pixels";
import { type Extent, extentOf, type Screen } from "../display/screen";
import { useFrame } from "../display/useFrame";
import { rounded } from "../format";
import { colored, topOf, valuesOf } from "./colors";
import { describeRank } from "./gate";
import { describePassband, type Layer, layersOf } from "./layers";
import { single } from "./maps";
import { drawArrows, Particles } from "./marks";

interface Props {
  screen: Screen;
  /** The edges of what is shown in mm, and the screen's pixels in a mm. */
  extent: Extent;
  scale: number;
}

/** The frame's maps over its image, and their scale. */
export function Overlay({ screen, extent, scale }: Props) {
  const maps = useFrame(screen)?.maps;
  const { layer: chosen, marks, zoom, opacity } = screen.display.overlay;
  const colors = useRef<HTMLCanvasElement>(null);
  const strokes = useRef<HTMLCanvasElement>(null);
  const particles = useMemo(() => new Particles(), []);

  const layers = maps ? layersOf(maps.mode, Object.keys(maps.fields)) : [];
  const layer = layers.find(({ name }) => name === chosen) ?? layers[0];
  const values = useMemo(() => maps && layer && valuesOf(layer, maps), [maps, layer]);
  const top = (of: Layer) =>
    screen.scaleOf(of.name, () => (maps ? topOf(of, valuesOf(of, maps)) : Number.NaN));
  const range = maps && layer?.range(maps, top(layer), zoom);
  const speed = layers.find(({ needs }) => needs.includes("vx"));
  const fastest = maps && speed ? speed.range(maps, top(speed), zoom)[1] / 100 : 0;

  const edges = maps ? extentOf(maps) : extent;
  const boxOf = ({ x, z }: Extent) => ({
    left: (x[0] - extent.x[0]) * scale,
    top: (z[0] - extent.z[0]) * scale,
    width: (x[1] - x[0]) * scale,
    height: (z[1] - z[0]) * scale,
  });
  // Marks are drawn only where they are seen, since a zoomed map may be many screens wide.
  const seen = overlap(edges, extent);
  const place = { left: seen.x[0], top: seen.z[0], scale };
  const { width, height } = boxOf(seen);

  useLayoutEffect(() => {
    if (!maps || !layer || !values || !range) return;
    colors.current
      ?.getContext("2d")
      ?.putImageData(colored(layer, values, range, maps.x.count), 0, 0);
  }, [values, range?.join()]);

  useEffect(() => {
    const pen = strokes.current?.getContext("2d");
    if (!pen || !maps) return;
    let animation = 0;
    const draw = () => {
      pen.clearRect(0, 0, width, height);
      Object.assign(pen, { strokeStyle: "#fff", lineWidth: 1.3, lineCap: "round" });
      if (marks === "arrows") return drawArrows(pen, maps, place, fastest);
      particles.draw(pen, maps, place, fastest);
      animation = requestAnimationFrame(draw);
    };
    draw();
    return () => cancelAnimationFrame(animation);
  }, [maps, marks, fastest, width, height, place.left, place.top, scale]);

  if (!maps || !layer || !range) return null;
  const doppler = ["color", "vector"].includes(maps.mode);
  return (
    <>
      <div class="maps" data-time={maps.time}>
        <canvas
          ref={colors}
          width={maps.x.count}
          height={maps.z.count}
          style={{ ...pixels(boxOf(edges)), opacity }}
        />
        {speed && marks !== "none" && (
          <canvas
            ref={strokes}
            width={Math.ceil(width)}
            height={Math.ceil(height)}
            style={pixels(boxOf(seen))}
          />
        )}
      </div>
      <ColorScale
        layer={layer}
        range={range}
        nyquist={doppler ? single(maps, "nyquist") : null}
        notes={[describePassband(maps), describeRank(maps)]}
      />
    </>
  );
}

function ColorScale(props: {
  layer: Layer;
  range: [number, number];
  nyquist: number | null;
  notes: (string | null)[];
}) {
  const { layer, range, nyquist, notes } = props;
  const { twoWay } = layer;
  const [upper, lower] = twoWay ? range : range.toReversed();
  const label = (value = 0) =>
    Number.isFinite(value) ? rounded(value, Math.abs(value) < 100 ? 2 : 3) : "–";
  return (
    <div class="scale" role="img" aria-label={`${layer.name} scale`}>
      <span>
        {layer.name}
        {layer.unit && `, ${layer.unit}`}
      </span>
      <i
        style={{ background: `linear-gradient(to ${twoWay ? "bottom" : "top"}, ${layer.colors})` }}
      />
      <span>
        {label(upper)} {twoWay && "toward"}
      </span>
      <span>
        {label(lower)} {twoWay && "away"}
      </span>
      {!!nyquist && <span>Nyquist {label(100 * nyquist)} cm/s</span>}
      {notes.map((note) => note && <span key={note}>{note}</span>)}
    </div>
  );
}
