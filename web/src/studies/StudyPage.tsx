import { useMemo, useState } from "preact/hooks";
import {
  explain,
  type Mode,
  type Motion,
  type Recording,
  Refusal,
  type Study,
} from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { Player } from "../cine/Player";
import { useProjector } from "../cine/useProjector";
import { GainControls } from "../console/GainControls";
import { DEFAULT_DISPLAY } from "../display/greyscale";
import { extentOf } from "../display/screen";
import { Header } from "../Header";
import { StoredMeasurements } from "../measure/StoredMeasurements";
import { storedSource } from "../measure/source";
import { useMeasuring } from "../measure/useMeasuring";
import { layersOf } from "../motion/layers";
import { OverlayControls } from "../motion/OverlayControls";
import { edgesOf } from "../motion/options";
import { Notice } from "../Notice";
import { amend, linkTo } from "../route";
import { FileInput } from "../upload/FileInput";
import { FrameLink } from "../viewer/FrameLink";
import { Viewer } from "../viewer/Viewer";
import { Warnings } from "../warnings/Warnings";
import { Details, Notes } from "./Details";
import { Exporter } from "./Exporter";
import { Provenance } from "./Provenance";
import { RecipeForm } from "./RecipeForm";
import { RecordingCard } from "./RecordingCard";
import { Sharing } from "./Sharing";
import type { PageProps } from "./StudyList";
import { useDraft } from "./useDraft";

export function StudyPage(props: PageProps) {
  const { server, route } = props;
  const { value, error, refresh } = usePolled(
    () => server.get<Study>(`studies/${route.id}`),
    route.id,
    700,
  );
  const gone = error instanceof Refusal && [401, 404].includes(error.status);
  return (
    <>
      <Header page="studies" alone>
        {value && error !== null && !gone && <span class="refusal">{explain(error)}</span>}
      </Header>
      {value && !gone ? (
        <Workbench {...props} study={value} onChange={refresh} />
      ) : (
        <main class="stage alone">
          {error === null ? (
            <Notice title="Opening the study…" />
          ) : (
            <Notice title="This study cannot be opened" fault>
              {server.link && gone
                ? "Its link has expired or was revoked, or it was deleted."
                : explain(error)}
              {!server.link && gone && " It may be in the bin, or not shared with you."}
            </Notice>
          )}
        </main>
      )}
    </>
  );
}

/** What the address picks, or else the newest result of the newest recording. */
function choose({ recordings, results }: Study, query: Record<string, string>) {
  const picked = results.find(({ id }) => id === query.result);
  const wanted = picked?.recording_id ?? query.recording;
  const recording = recordings.find(({ id }) => id === wanted) ?? recordings.at(-1);
  const first = picked ?? results.findLast(({ recording_id }) => recording_id === recording?.id);
  const second = results.find(({ id }) => id === query.beside && id !== first?.id);
  return { recording, shown: first ? [first, ...(second ? [second] : [])] : [] };
}

function Workbench(props: PageProps & { study: Study; onChange(): void }) {
  const { server, uploads, route, study, onChange } = props;
  const { recording, shown } = choose(study, route.query);
  const [result] = shown;
  const projector = useProjector(server, shown);
  const [display, setDisplay] = useState(DEFAULT_DISPLAY);
  const { recipe, set } = useDraft(result ?? recording);
  const editor = study.role !== "viewer";
  const [dragged, onDrag] = useState<Motion | null>(null);
  const editing = editor &&
    recipe &&
    result && { motion: recipe, limits: edgesOf(result), onChange: set, dragged, onDrag };
  const deletion = useAction(() => location.assign(linkTo("studies")));
  const source = useMemo(() => {
    const pane = projector?.panes[0];
    return pane ? storedSource(server, pane.screen, pane.reel.result) : null;
  }, [server, projector]);
  const measuring = useMeasuring(server, source, study, onChange);

  function follow() {
    amend(route, { recording: recording?.id, result: null });
    onChange();
  }

  return (
    <div class="workbench">
      <section class="contents" aria-label="Study">
        <Details {...props} />
        {study.recordings.map((item) => (
          <RecordingCard
            key={item.id}
            {...props}
            recording={item}
            chosen={item === recording}
            shown={shown}
          />
        ))}
        <Notes {...props} />
        <Exporter
          server={server}
          label="Export study"
          route={`studies/${study.id}`}
          formats={{ "One archive, for another server": () => undefined }}
        />
        {!server.link && <Sharing {...props} />}
        {editor && (
          <div class="row">
            <FileInput
              label="Add files"
              hint="Drop files to add them to this study"
              onFiles={(files) => uploads.add(files, study.id)}
            />
            {study.role === "owner" && (
              <button
                type="button"
                class="danger"
                onClick={() => deletion.run(() => server.send("DELETE", `studies/${study.id}`))}
              >
                Delete study
              </button>
            )}
          </div>
        )}
        {deletion.refusal}
      </section>
      <Viewer
        class="theatre"
        measuring={measuring}
        extra={projector && <FrameLink projector={projector} route={route} />}
      >
        {projector ? (
          <Player projector={projector} display={display} editing={editing || undefined} />
        ) : (
          <div class="stage">
            <Unshown study={study} recording={recording} />
          </div>
        )}
      </Viewer>
      <aside aria-label="Controls">
        {route.query.result && route.query.result !== result?.id && (
          <p class="warning">
            The result that the address names is not in this study. It may be in the bin.
          </p>
        )}
        <StoredMeasurements measuring={measuring} study={study} route={route} />
        {recording && recipe && editor && (
          <RecipeForm
            key={result?.id ?? recording.id}
            server={server}
            recording={recording}
            result={result}
            recipe={recipe}
            set={set}
            onDrag={onDrag}
            onSubmitted={follow}
          />
        )}
        {result && (
          <>
            <OverlayControls
              layers={layersOf(result.recipe.mode as Mode, result.fields)}
              display={display}
              onChange={setDisplay}
            />
            <GainControls
              display={display}
              extent={extentOf(result)}
              onChange={setDisplay}
              onRelevel={() => projector?.relevel()}
            />
            <Provenance
              {...props}
              result={result}
              dynamicRange={display.dynamicRange}
              frame={() => projector?.position ?? 0}
            />
          </>
        )}
        <Warnings warnings={result?.warnings ?? []} />
      </aside>
    </div>
  );
}

function Unshown({ study, recording }: { study: Study; recording?: Recording }) {
  if (study.role === "viewer") return <Notice title="No images yet" />;
  if (!recording) {
    return (
      <Notice title="No recording yet">Drop a file here, or record from the live view.</Notice>
    );
  }
  if (recording.state === "recording") return <Notice title="Frames are coming in" />;
  const job = study.jobs.findLast(({ recording_id }) => recording_id === recording.id);
  if (job?.state === "queued" || job?.state === "running") {
    return <Notice title="Reconstructing">{job.message}</Notice>;
  }
  return <Notice title="No images yet">Choose a recipe, and press Reconstruct.</Notice>;
}
