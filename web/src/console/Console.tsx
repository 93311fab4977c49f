import { useEffect, useLayoutEffect, useMemo, useState } from "preact/hooks";
import type { Scanner, Server } from "../api/server";
import { DEFAULT_DISPLAY } from "../display/greyscale";
import { ImageView } from "../display/ImageView";
import { type Extent, Screen } from "../display/screen";
import type { Connection } from "../live/stream";
import { useCommands } from "../live/useCommands";
import { useLive } from "../live/useLive";
import { Notice, Reconnecting } from "../Notice";
import { GainControls } from "./GainControls";
import { Readout } from "./Readout";
import { ScannerControls } from "./ScannerControls";

/** One scanner: its live image and its controls. */
export function Console({ server, initial }: { server: Server; initial: Scanner }) {
  const [frozen, setFrozen] = useState(false);
  const [display, setDisplay] = useState(DEFAULT_DISPLAY);
  const [extent, setExtent] = useState<Extent | null>(null);
  const screen = useMemo(() => new Screen(setExtent), []);
  const { connection, scanner, reading } = useLive(server, initial, frozen, screen.show);
  const commands = useCommands(server, scanner.id);
  const scanning = connection === "open" && scanner.state === "scanning";
  const applying = Object.keys(commands.pending).length > 0;
  const state = stateOf(connection, scanner, frozen, applying);

  useLayoutEffect(() => screen.adjust(display), [screen, display]);
  useEffect(() => {
    const freeze = (event: KeyboardEvent) => {
      if (event.code !== "Space" || (event.target as Element).closest("button, select, summary"))
        return;
      event.preventDefault();
      if (!event.repeat) setFrozen((old) => !old);
    };
    addEventListener("keydown", freeze);
    return () => removeEventListener("keydown", freeze);
  }, []);

  return (
    <>
      <div class="status">
        <span class={`state ${state.toLowerCase()}`} role="status">
          {state}
        </span>
        <Readout reading={reading} />
      </div>
      <ImageView screen={screen} extent={extent} stale={!scanning}>
        <Trouble connection={connection} scanner={scanner} />
      </ImageView>
      <aside aria-label="Controls">
        <button
          type="button"
          class="freeze"
          aria-pressed={frozen}
          onClick={() => setFrozen(!frozen)}
        >
          Freeze <kbd>Space</kbd>
        </button>
        {commands.error && (
          <p class="refusal" role="alert">
            {commands.error}
          </p>
        )}
        <ScannerControls scanner={scanner} commands={commands} disabled={!scanning || frozen} />
        <GainControls
          display={display}
          extent={extent}
          onChange={setDisplay}
          onRelevel={() => screen.relevel()}
        />
        {scanner.assumptions.length > 0 && (
          <details>
            <summary>Assumed about these echoes ({scanner.assumptions.length})</summary>
            {scanner.assumptions.map((sentence) => (
              <p class="note" key={sentence}>
                {sentence}
              </p>
            ))}
          </details>
        )}
      </aside>
    </>
  );
}

function stateOf(connection: Connection, scanner: Scanner, frozen: boolean, applying: boolean) {
  if (connection !== "open") return connection === "lost" ? "Reconnecting" : "Connecting";
  if (scanner.state !== "scanning") {
    return { starting: "Starting", failed: "Failed", offline: "Offline" }[scanner.state];
  }
  if (frozen) return "Frozen";
  return applying ? "Applying" : "Live";
}

function Trouble({ connection, scanner }: { connection: Connection; scanner: Scanner }) {
  if (connection === "lost") return <Reconnecting />;
  if (scanner.state === "scanning") return null;
  if (scanner.state === "starting") return <Notice title="Starting">{scanner.message}</Notice>;
  return (
    <Notice title="The scanner has stopped" fault>
      {scanner.message}
    </Notice>
  );
}
