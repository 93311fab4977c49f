import { useContext, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { Myself } from "../accounts/myself";
import type { Motion, Scanner, Server, Settings, SettingsChange } from "../api/server";
import { DEFAULT_DISPLAY } from "../display/greyscale";
import { ImageView } from "../display/ImageView";
import { type Extent, Screen } from "../display/screen";
import { LiveEcg } from "../ecg/EcgStrip";
import { useCommands } from "../live/useCommands";
import { useLive } from "../live/useLive";
import { LiveMeasurements } from "../measure/LiveMeasurements";
import { useLiveMeasuring } from "../measure/useMeasuring";
import { motionOf } from "../motion/gate";
import { LiveTrace } from "../motion/LiveTrace";
import { layersOf } from "../motion/layers";
import { MotionControls } from "../motion/MotionControls";
import { OverlayControls } from "../motion/OverlayControls";
import { edgesOf } from "../motion/options";
import { SequenceControls } from "../sequence/SequenceControls";
import { Viewer } from "../viewer/Viewer";
import { VolumeView } from "../volume/VolumeView";
import { LiveWarnings } from "../warnings/Warnings";
import { ControlPanel } from "./ControlPanel";
import { GainControls } from "./GainControls";
import { Readout } from "./Readout";
import { RecordControls } from "./RecordControls";
import { ScannerControls } from "./ScannerControls";
import { stateOf, Trouble } from "./Trouble";
import { useSpaceBar } from "./useSpaceBar";

const MOST_ANGLES_WITH_MAPS = 5;

/** One scanner: its live image and its controls. */
export function Console({ server, initial }: { server: Server; initial: Scanner }) {
  const [frozen, setFrozen] = useState(false);
  const [display, setDisplay] = useState(DEFAULT_DISPLAY);
  const [extent, setExtent] = useState<Extent | null>(null);
  const screen = useMemo(() => new Screen(setExtent), []);
  const live = useLive(server, initial, frozen, screen.show);
  const { connection, scanner, control, reading } = live;
  const holding = control?.holder === useContext(Myself)?.username;
  const locked = !!control?.holder && !holding;
  const pointer = locked && control?.pointer;
  const commands = useCommands(server, scanner.id);
  const scanning = connection === "open" && scanner.state === "scanning";
  const state = stateOf(live, frozen, Object.keys(commands.pending).length > 0);
  // A frozen image keeps its own settings beside it, whatever other viewers do.
  const described = useRef(scanner);
  if (!frozen) described.current = scanner;
  const ready = scanning || (connection === "open" && scanner.state === "stopped");
  const disabled = !ready || frozen || locked;
  const settings = described.current.settings;
  const inForce = motionOf(described.current);
  const motion = commands.pending.motion ?? inForce;
  const maps = screen.frame?.maps;
  const [dragged, onDrag] = useState<Motion | null>(null);
  const editing = motion && {
    motion,
    dragged: disabled ? null : dragged,
    onDrag,
    limits: screen.frame && edgesOf(screen.frame),
    onChange: disabled
      ? undefined
      : (motion: Motion) => commands.send(withMotion(settings, motion)),
  };

  useLayoutEffect(() => screen.adjust(display), [screen, display]);
  useSpaceBar(() => setFrozen((old) => !old));
  const measuring = useLiveMeasuring(server, scanner.id, screen);

  return (
    <>
      <div class="status">
        <span class={`state ${state.toLowerCase()}`} role="status">
          {state}
        </span>
        <Readout reading={reading} />
      </div>
      <Viewer class="scan" measuring={measuring}>
        {screen.frame?.y && state !== "Private" ? (
          <VolumeView screen={screen} stale={!scanning || state === "Waiting"} onView={live.look}>
            <Trouble live={live} state={state} />
          </VolumeView>
        ) : (
          <ImageView
            screen={screen}
            extent={state === "Private" ? null : extent}
            stale={!scanning || state === "Waiting"}
            mark={
              pointer
                ? { at: pointer.map((metres) => metres * 1e3), label: control.holder ?? "" }
                : null
            }
            onPoint={holding ? live.point : undefined}
            editing={editing}
          >
            <Trouble live={live} state={state} />
          </ImageView>
        )}
        {state !== "Private" && <LiveEcg screen={screen} />}
        {editing && inForce?.gate && state !== "Private" && (
          <LiveTrace
            screen={screen}
            motion={inForce}
            revision={described.current.revision}
            drawn={editing.dragged ?? editing.motion}
            scanning={scanning && !frozen}
          />
        )}
      </Viewer>
      <aside aria-label="Controls">
        <button
          type="button"
          class="freeze"
          aria-pressed={frozen}
          onClick={() => setFrozen(!frozen)}
        >
          Freeze <kbd>Space</kbd>
        </button>
        <LiveMeasurements measuring={measuring} />
        <ControlPanel server={server} scanner={scanner} control={control} />
        {commands.error && (
          <p class="refusal" role="alert">
            {commands.error}
          </p>
        )}
        <RecordControls
          server={server}
          scannerId={scanner.id}
          bursts={!!scanner.limits?.burst}
          disabled={!scanning || locked}
        />
        {editing && !screen.frame?.y && (
          <fieldset disabled={disabled}>
            <legend>Flow and motion</legend>
            <MotionControls
              {...editing}
              live
              longest={scanner.limits?.ensemble[1] ?? 1}
              onChange={(motion) => editing.onChange?.(motion)}
            />
          </fieldset>
        )}
        <OverlayControls
          layers={maps ? layersOf(maps.mode, Object.keys(maps.fields)) : []}
          display={display}
          onChange={setDisplay}
        />
        <SequenceControls {...{ server, scanner, commands, disabled, locked }} />
        <ScannerControls
          scanner={described.current}
          commands={commands}
          disabled={disabled}
          volume={!!screen.frame?.y}
        />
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
        {state !== "Private" && <LiveWarnings screen={screen} />}
      </aside>
    </>
  );
}

/** Each angle lowers the Nyquist limit, so maps begin with one if the image had many. */
function withMotion(settings: Settings | null, motion: Motion): SettingsChange {
  const many = settings?.motion.mode === "bmode" && settings.n_angles > MOST_ANGLES_WITH_MAPS;
  return many ? { motion, n_angles: 1 } : { motion };
}
