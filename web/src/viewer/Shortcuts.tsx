import { Fragment } from "preact";
import { Dialog } from "../Dialog";
import { TOOLS } from "../measure/tools";

const GROUPS: Record<string, string[][]> = {
  Looking: [
    ["Space", "Freeze, or play and pause"],
    ["← →", "Step one frame"],
    ["Home End", "Go to the first or the last frame"],
    ["L", "Copy a link to this frame"],
    ["+ −", "Zoom, as do the wheel and a pinch. Drag to pan."],
    ["0", "Fit the image"],
    ["[ ]", "Lower or raise the gain"],
    ["G", "Take the next colour map"],
    ["?", "Show this sheet"],
  ],
  Measuring: [
    ...Object.values(TOOLS).map(({ key, name }) => [key.toUpperCase(), name]),
    ["Enter", "Place the tool in the middle of the view"],
    ["Tab ← ↑ → ↓", "Reach a point, and move it"],
    ["Esc", "Put the tool down"],
    ["Delete", "Delete the chosen measurement"],
  ],
};

export function Shortcuts({ onClose }: { onClose(): void }) {
  return (
    <Dialog title="Keyboard shortcuts" onClose={onClose}>
      <div class="shortcuts">
        {Object.entries(GROUPS).map(([name, rows]) => (
          <div class="part" key={name}>
            <h3>{name}</h3>
            <dl>
              {rows.map(([keys = "", meaning]) => (
                <Fragment key={keys}>
                  <dt>
                    {keys.split(" ").map((key) => (
                      <kbd key={key}>{key}</kbd>
                    ))}
                  </dt>
                  <dd>{meaning}</dd>
                </Fragment>
              ))}
            </dl>
          </div>
        ))}
      </div>
    </Dialog>
  );
}
