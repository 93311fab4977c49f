import { useLayoutEffect, useState } from "preact/hooks";
import { bytes, DEGREES } from "../format";
import { linkTo } from "../route";
import type { Upload, Uploads } from "./uploads";

/** What a file may lack: its label, and what turns SI units into the label's. */
const OPTIONS: Record<string, [string, number]> = {
  sampling_frequency: ["Sampling frequency (MHz)", 1e-6],
  center_frequency: ["Centre frequency (MHz)", 1e-6],
  demodulation_frequency: ["Demodulation frequency (MHz)", 1e-6],
  pitch: ["Pitch (mm)", 1e3],
  sound_speed: ["Sound speed (m/s)", 1],
  start_time: ["First sample (µs)", 1e6],
  pulse_interval: ["Pulse interval (µs)", 1e6],
  angles: ["Angles (°), such as -5 0 5", DEGREES],
};
const NUMBER = String.raw`[\-+]?(\d+\.?\d*|\.\d+)`;

export function UploadTray({ uploads }: { uploads: Uploads }) {
  const [, redraw] = useState({});
  useLayoutEffect(() => {
    uploads.onChange = () => redraw({});
  }, [uploads]);
  if (!uploads.items.length) return null;
  return (
    <ul class="tray" aria-label="Uploads">
      {uploads.items.map((upload) => (
        <Item key={upload.id} upload={upload} uploads={uploads} />
      ))}
    </ul>
  );
}

function Item({ upload, uploads }: { upload: Upload; uploads: Uploads }) {
  const { file, state, sent, message, missing, target } = upload;
  const running = state === "waiting" || state === "sending";
  return (
    <li>
      <div class="spread">
        <span class="name">{file.name}</span>
        <button type="button" class="quiet" onClick={() => uploads.dismiss(upload)}>
          {running ? "Cancel" : "Dismiss"}
        </button>
      </div>
      {running && (
        <>
          <progress aria-label={file.name} max={file.size || 1} value={sent} />
          <p class="note">
            {sent && sent === file.size ? "Reading it…" : `${bytes(sent)} of ${bytes(file.size)}`}
          </p>
        </>
      )}
      {message && (
        <p class="refusal" role="alert">
          {message}
        </p>
      )}
      {state === "done" && (
        <a href={linkTo(`studies/${target.studyId}`)} onClick={() => uploads.dismiss(upload)}>
          Stored. Open the study
        </a>
      )}
      {state === "failed" && (
        <Again missing={missing} onRetry={(options) => uploads.retry(upload, options)} />
      )}
    </li>
  );
}

interface AgainProps {
  missing: string | null;
  onRetry(options: Upload["options"]): void;
}

/** Asks for the value that a file lacks, if that is what was wrong. */
function Again({ missing, onRetry }: AgainProps) {
  const [text, setText] = useState("");
  const [label, factor] = OPTIONS[missing ?? ""] ?? ["Variable", null];
  const more = missing === "angles" ? `([ ,]+${NUMBER})*` : "";

  function submit(event: Event) {
    event.preventDefault();
    const parts = text.trim().split(/[ ,]+/);
    const value = factor ? parts.map((part) => Number(part) / factor) : text.trim();
    onRetry(missing ? { [missing]: value } : {});
  }

  return (
    <form class="row" onSubmit={submit}>
      {missing && (
        <input
          required
          aria-label={label}
          placeholder={label}
          pattern={factor ? ` *${NUMBER}${more} *` : undefined}
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
        />
      )}
      <button type="submit">Try again</button>
    </form>
  );
}
