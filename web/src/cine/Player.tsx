import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import type { Recipe } from "../api/server";
import { useSpaceBar } from "../console/useSpaceBar";
import type { Display } from "../display/greyscale";
import { ImageView } from "../display/ImageView";
import { type Extent, extentOf } from "../display/screen";
import { StoredEcg } from "../ecg/EcgStrip";
import { rounded, seconds } from "../format";
import type { Editing } from "../motion/Handles";
import { edgesOf } from "../motion/options";
import { StoredTrace } from "../motion/StoredTrace";
import { Notice } from "../Notice";
import { describeSource, lastSource } from "../studies/frames";
import { describeRecipe } from "../studies/recipe";
import { VolumeView } from "../volume/VolumeView";
import type { Pane, Projector } from "./projector";
import { SPEEDS, type Timeline } from "./timeline";

const TAKES_ARROWS = "input, select, textarea";

interface Props {
  projector: Projector;
  display: Display;
  /** The next job's box and gate, which lie on the first image. */
  editing?: Editing;
}

/** The images of a projector, and its transport. */
export function Player({ projector, display, editing }: Props) {
  const [, redraw] = useState({});
  const { panes, position, timeline, playing } = projector;
  const last = timeline.count - 1;
  const { result } = (panes[0] as Pane).reel;
  const field = union(panes.map(({ reel }) => extentOf(reel.result)));

  useLayoutEffect(() => {
    projector.onChange = () => redraw({});
  }, [projector]);
  useLayoutEffect(() => {
    for (const { screen } of panes) screen.adjust(display);
  }, [panes, display]);
  useSpaceBar(() => projector.toggle());
  useEffect(() => {
    const press = (event: KeyboardEvent) => {
      const here = projector.position;
      const frame = { ArrowLeft: here - 1, ArrowRight: here + 1, Home: 0, End: last }[event.key];
      if (frame === undefined || event.altKey || event.metaKey) return;
      if ((event.target as Element).closest(TAKES_ARROWS)) return;
      event.preventDefault();
      projector.seek(frame);
    };
    addEventListener("keydown", press);
    return () => removeEventListener("keydown", press);
  }, [projector, last]);

  return (
    <>
      <div class="panes">
        {panes.map((pane, place) => (
          <Figure
            key={`${place} ${pane.reel.result.id}`}
            pane={pane}
            field={field}
            timeline={timeline}
            editing={place ? undefined : editing}
          />
        ))}
      </div>
      <StoredEcg
        reel={(panes[0] as Pane).reel}
        time={timeline.offset + timeline.timeOf(position)}
      />
      <div class="transport">
        <button type="button" class="play" disabled={!last} onClick={() => projector.toggle()}>
          {playing ? "Pause" : "Play"}
        </button>
        <button
          type="button"
          aria-label="Previous frame"
          onClick={() => projector.seek(position - 1)}
        >
          ‹
        </button>
        <button type="button" aria-label="Next frame" onClick={() => projector.seek(position + 1)}>
          ›
        </button>
        <label class="slider">
          <input
            type="range"
            aria-label="Frame"
            max={last}
            value={position}
            onInput={({ currentTarget }) => projector.seek(currentTarget.valueAsNumber)}
          />
        </label>
        <span class="counter" title="The recording's frames, counted from 0 as in Python">
          {describeSource(result, position)} of {result.start}–{lastSource(result)}
          {timeline.timed &&
            ` · ${seconds(timeline.offset + timeline.timeOf(position), timeline.period)}`}
        </span>
        <select
          aria-label="Speed"
          value={projector.speed}
          onChange={({ currentTarget }) => projector.setSpeed(Number(currentTarget.value))}
        >
          {SPEEDS.map((speed) => (
            <option key={speed} value={speed}>
              {timeline.timed ? describeSpeed(speed) : `${rounded(speed / timeline.interval)} /s`}
            </option>
          ))}
        </select>
      </div>
    </>
  );
}

function Figure(props: { pane: Pane; field: Extent; timeline: Timeline; editing?: Editing }) {
  const { pane, field, timeline, editing } = props;
  const { reel, screen, wanted } = pane;
  const recipe = reel.result.recipe as Recipe;
  const fault = reel.fault(wanted);
  const notice = fault ? (
    <Notice title={`${describeSource(reel.result, wanted)} cannot be shown`} fault>
      {fault}
    </Notice>
  ) : (
    pane.shown === null && <Notice title="Loading the frames…" />
  );
  return (
    <figure>
      <figcaption>{describeRecipe(reel.result.recipe)}</figcaption>
      {reel.result.y ? (
        <VolumeView screen={screen} stale={fault !== null}>
          {notice}
        </VolumeView>
      ) : (
        <ImageView
          screen={screen}
          extent={extentOf(reel.result)}
          field={field}
          stale={fault !== null}
          editing={editing ?? { motion: recipe, limits: edgesOf(reel.result) }}
        >
          {notice}
        </ImageView>
      )}
      {recipe.gate && (
        <StoredTrace reel={reel} timeline={timeline} frame={wanted} editing={editing} />
      )}
    </figure>
  );
}

function union(extents: Extent[]): Extent {
  const span = (axis: "x" | "z"): [number, number] => {
    const edges = extents.flatMap((extent) => extent[axis]);
    return [Math.min(...edges), Math.max(...edges)];
  };
  return { x: span("x"), z: span("z") };
}

function describeSpeed(speed: number): string {
  if (speed === 1) return "Real time";
  return speed > 1 ? `${speed}× faster` : `${rounded(1 / speed, 4)}× slower`;
}
