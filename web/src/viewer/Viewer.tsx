import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { FIT, MOST_ZOOM, zoomed } from "../display/lens";
import { Viewing } from "../display/viewing";
import { rounded } from "../format";
import { Strip } from "../measure/Strip";
import { TOOLS, type Tool } from "../measure/tools";
import type { Measuring } from "../measure/useMeasuring";
import { Shortcuts } from "./Shortcuts";
import { useKeys } from "./useKeys";

const ZOOM_STEP = Math.SQRT2;

interface Props {
  class: string;
  measuring: Measuring;
  /** More for the toolbar. */
  extra?: ComponentChildren;
  children: ComponentChildren;
}

/** The middle of a page that shows images: a toolbar, the images, and a line's plot. */
export function Viewer({ measuring, extra, children, ...props }: Props) {
  const [lens, setLens] = useState(FIT);
  const [helping, setHelping] = useState(false);
  const { source, tool, pick, chosen } = measuring;
  const tools = Object.keys(TOOLS) as Tool[];
  const zoom = (factor: number) => () => setLens((old) => zoomed(old, factor));
  const toggle = (name: Tool) => () => source && pick(name === tool ? null : name);
  useKeys({
    ...Object.fromEntries(tools.map((name) => [TOOLS[name].key, toggle(name)])),
    "+": zoom(ZOOM_STEP),
    "=": zoom(ZOOM_STEP),
    "-": zoom(1 / ZOOM_STEP),
    "0": zoom(0),
    "?": () => setHelping(true),
    Escape: () => (tool ? pick(null) : measuring.choose(null)),
    Delete: () => chosen && measuring.remove(chosen),
  });
  return (
    <main class={props.class}>
      <div class="instruments">
        <fieldset disabled={!source} aria-label="Measuring tools">
          {tools.map((name) => (
            <button
              key={name}
              type="button"
              title={`Key: ${TOOLS[name].key.toUpperCase()}`}
              aria-pressed={name === tool}
              onClick={toggle(name)}
            >
              {TOOLS[name].name}
            </button>
          ))}
        </fieldset>
        <fieldset
          disabled={!source || !!(source.result ?? source.screen.frame)?.y}
          aria-label="Zoom"
        >
          <button
            type="button"
            aria-label="Zoom out"
            disabled={lens.zoom === 1}
            onClick={zoom(1 / ZOOM_STEP)}
          >
            −
          </button>
          <button type="button" class="fit" title="Fit the image" onClick={zoom(0)}>
            {lens.zoom === 1 ? "Fit" : `${rounded(lens.zoom, 2)}×`}
          </button>
          <button
            type="button"
            aria-label="Zoom in"
            disabled={lens.zoom === MOST_ZOOM}
            onClick={zoom(ZOOM_STEP)}
          >
            +
          </button>
        </fieldset>
        {extra}
        <button type="button" aria-label="Keyboard shortcuts" onClick={() => setHelping(true)}>
          ?
        </button>
        {tool && <p class="hint">{TOOLS[tool].hint}</p>}
      </div>
      <Viewing.Provider value={{ lens, setLens, measuring }}>{children}</Viewing.Provider>
      <Strip measuring={measuring} />
      {helping && <Shortcuts onClose={() => setHelping(false)} />}
    </main>
  );
}
