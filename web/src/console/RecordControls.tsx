import { useState } from "preact/hooks";
import type { NewRecording, Recorder, Server, StudyPage } from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { bytes, counted } from "../format";
import { linkTo } from "../route";
import { Choice } from "./Choice";
import { NumberField } from "./NumberField";

const LENGTHS = { open: "Until stopped", n_frames: "Frames", last_seconds: "Last seconds" };

interface Props {
  server: Server;
  scannerId: string;
  /** Whether the scanner can capture a burst. */
  bursts: boolean;
  disabled: boolean;
}

/** Recording runs at the station, so it goes on when this page is frozen, slow or closed. */
export function RecordControls({ server, scannerId, bursts, disabled }: Props) {
  const route = `scanners/${scannerId}/recorder`;
  const recorder = usePolled(() => server.get<Recorder>(route), route, 400);
  const take = recorder.value?.take;
  const recent = usePolled(() => server.get<StudyPage>("studies"), take?.study_id ?? "", 10_000);
  const action = useAction(recorder.refresh);
  const [studyId, setStudyId] = useState("");
  const [title, setTitle] = useState("");
  const [length, setLength] = useState<keyof typeof LENGTHS>("open");
  const [burst, setBurst] = useState(false);
  const [amounts, setAmounts] = useState<NewRecording>({ n_frames: 100, last_seconds: 1 });

  function submit(event: Event) {
    event.preventDefault();
    const body: NewRecording = studyId ? { study_id: studyId } : { title: title.trim() || null };
    if (length !== "open") body[length] = amounts[length];
    body.burst = bursts && burst && length === "n_frames";
    void action.run(() =>
      take?.active
        ? server.send("POST", `${route}/stop`)
        : server.send("POST", `${route}/start`, body),
    );
  }

  const verb = length === "last_seconds" ? "Keep" : "Record";
  return (
    <form onSubmit={submit} noValidate={take?.active}>
      {/* A running recording can be stopped whatever this page believes. The server decides. */}
      <fieldset disabled={disabled && !take?.active}>
        <legend>Record</legend>
        <div class="row">
          <select
            aria-label="Record into"
            value={studyId}
            onChange={({ currentTarget }) => setStudyId(currentTarget.value)}
          >
            <option value="">New study</option>
            {recent.value?.studies.map(({ id, title }) => (
              <option key={id} value={id}>
                {title}
              </option>
            ))}
          </select>
          {!studyId && (
            <input
              aria-label="Title of the new study"
              placeholder="Title"
              maxLength={255}
              value={title}
              onInput={({ currentTarget }) => setTitle(currentTarget.value)}
            />
          )}
        </div>
        <Choice label="Length" value={length} options={LENGTHS} onChoose={(to) => setLength(to)} />
        <div class="row">
          {length !== "open" && (
            <NumberField
              key={length}
              label={length === "n_frames" ? "Number of frames" : "Number of seconds"}
              value={amounts[length]}
              whole={length === "n_frames"}
              min={length === "n_frames" ? 1 : 0}
              onChange={(amount) => setAmounts({ ...amounts, [length]: amount })}
            />
          )}
          <button
            type="submit"
            class={take?.active ? "record on" : "record"}
            disabled={action.busy}
          >
            {take?.active ? "Stop" : verb}
          </button>
        </div>
        {length === "n_frames" && bursts && (
          <label class="check">
            <input type="checkbox" checked={burst} onChange={() => setBurst(!burst)} />
            As a burst, at the full rate
          </label>
        )}
        {length === "last_seconds" && (
          <p class="note">The buffer holds the last {recorder.value?.buffered.toFixed(1)} s.</p>
        )}
        {action.refusal}
        {recorder.value && <Progress recorder={recorder.value} />}
      </fieldset>
    </form>
  );
}

function Progress({ recorder: { take, backlog, fault, spool_fault } }: { recorder: Recorder }) {
  return (
    <>
      {take && (
        <p class="take">
          {counted(take.n_frames, "frame")}
          {take.active && take.wanted ? ` of ${take.wanted.toLocaleString("en")}` : ""},{" "}
          <span class={take.lost_frames ? "warning" : undefined}>
            {take.lost_frames.toLocaleString("en")} lost
          </span>
          {take.study_id && <a href={linkTo(`studies/${take.study_id}`)}>Open the study</a>}
        </p>
      )}
      {take?.message && <p class="warning">{take.message}</p>}
      {(take?.active || backlog > 0) && <p class="note">{bytes(backlog)} to upload</p>}
      {spool_fault && <p class="warning">The station cannot record. {spool_fault}</p>}
      {fault && <p class="warning">The upload is held up. {fault}</p>}
    </>
  );
}
