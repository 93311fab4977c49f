import type { Job, Recording, Result } from "../api/server";
import { type Action, useAction } from "../api/useAction";
import { bytes, counted, moment, seconds } from "../format";
import { amend, type Route } from "../route";
import { Causes } from "../warnings/Warnings";
import type { StudyProps } from "./Details";
import { Exporter } from "./Exporter";
import { lastSource } from "./frames";
import { describeRecipe, describeSize } from "./recipe";

const FORMATS = { "UFF, for USTB": () => ({ format: "uff" }), zea: () => ({ format: "hdf5" }) };

interface Props extends StudyProps {
  recording: Recording;
  route: Route;
  /** Whether it is the one to reprocess. */
  chosen: boolean;
  /** The results on the screen. */
  shown: Result[];
}

/** A recording, with its results and the jobs that have not made one. */
export function RecordingCard({ server, study, onChange, recording, route, chosen, shown }: Props) {
  const action = useAction(onChange);
  const { id, state, n_frames, lost_frames, frame_shape, duration } = recording;
  const own = ({ recording_id }: Job | Result) => recording_id === id;
  const [first, second] = shown.map((result) => result.id);
  const results = study.results.filter(own);
  // A job that stopped is old news once a later one has made a result.
  const jobs = study.jobs.filter(own).filter((job, place, all) => {
    const stopped = job.state === "failed" || job.state === "cancelled";
    return job.state !== "done" && !(stopped && all.slice(place).some((j) => j.state === "done"));
  });
  const button = (label: string, request: () => Promise<unknown>) => (
    <button type="button" class="quiet" disabled={action.busy} onClick={() => action.run(request)}>
      {label}
    </button>
  );
  return (
    <article class={chosen ? "recording chosen" : "recording"} aria-label={recording.name}>
      <button
        type="button"
        class="heading"
        onClick={() => amend(route, { recording: id, result: null, beside: null })}
      >
        {recording.name}
      </button>
      <p class="note">
        {moment(recording.created)} · {recording.probe}
      </p>
      <p>
        {counted(n_frames, "frame")} × {counted(frame_shape[0], "transmit")}
        {duration !== null && ` · ${seconds(duration)}`} · {bytes(recording.size)}
      </p>
      {(state !== "complete" || lost_frames > 0 || recording.message) && (
        <p class="warning">
          {state === "recording" && "Frames are coming in. "}
          {state === "interrupted" && "Interrupted. "}
          {lost_frames > 0 && `${counted(lost_frames, "frame")} lost. `}
          {recording.message}
        </p>
      )}
      {recording.assumptions.length > 0 && (
        <details>
          <summary>Assumed about these echoes ({recording.assumptions.length})</summary>
          <p class="note">{recording.assumptions.join(" ")}</p>
        </details>
      )}
      <div class="links">
        {button("Download", () => server.download(`recordings/${id}/download`))}
        {recording.original &&
          button("Original file", () => server.download(`recordings/${id}/original`))}
        {study.role !== "viewer" &&
          button("Delete recording", () => server.send("DELETE", `recordings/${id}`))}
      </div>
      {chosen && (
        <Exporter
          server={server}
          label="Export echoes"
          route={`recordings/${id}`}
          formats={FORMATS}
        />
      )}
      <ul>
        {results.map((result) => (
          <li key={result.id} class="result">
            <button
              type="button"
              aria-pressed={result.id === first}
              onClick={() =>
                amend(route, {
                  recording: null,
                  result: result.id,
                  beside: result.id === second ? first : second,
                })
              }
            >
              {describeRecipe(result.recipe)}
              <span class="note">
                Frames {result.start}–{lastSource(result)} · {describeSize(result)}
              </span>
              <Causes warnings={result.warnings} />
            </button>
            {first && result.id !== first && (
              <button
                type="button"
                title="Show it beside the other"
                aria-pressed={result.id === second}
                onClick={() =>
                  amend(route, { result: first, beside: result.id === second ? null : result.id })
                }
              >
                Compare
              </button>
            )}
          </li>
        ))}
        {jobs.map((job) => (
          <JobItem key={job.id} job={job} server={server} study={study} action={action} />
        ))}
      </ul>
      {action.refusal}
    </article>
  );
}

function JobItem({
  job,
  server,
  study,
  action,
}: Pick<Props, "server" | "study"> & { job: Job; action: Action }) {
  const active = job.state === "queued" || job.state === "running";
  const verb = active ? "cancel" : "retry";
  const count = job.stop - job.start;
  return (
    <li class="job">
      <div class="spread">
        <span>{describeRecipe(job.recipe)}</span>
        <button
          type="button"
          class="quiet"
          hidden={study.role === "viewer"}
          onClick={() => action.run(() => server.send("POST", `jobs/${job.id}/${verb}`))}
        >
          {active ? "Cancel" : "Retry"}
        </button>
      </div>
      {active && <progress aria-label="Frames done" max={count} value={job.frames_done} />}
      <p class={job.error ? "refusal" : "note"}>
        {job.error && `${job.error}: `}
        {job.message || `${job.frames_done.toLocaleString("en")} of ${counted(count, "frame")}`}
      </p>
      <Causes warnings={job.warnings} />
    </li>
  );
}
