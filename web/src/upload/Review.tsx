import { Fragment } from "preact";
import { useRef } from "preact/hooks";
import { Dialog } from "../Dialog";
import { Presets } from "../Presets";
import { Answers } from "./Answers";
import type { Upload, Uploads } from "./uploads";
import { usePreview } from "./usePreview";

/** The import step: what was read, what was assumed, what is missing, and how it looks. */
export function Review({ upload, uploads }: { upload: Upload; uploads: Uploads }) {
  const { options, setOptions, preview, current } = usePreview(uploads.server, upload);
  // A value that was asked for keeps its place while it is typed.
  const asked = useRef<string[]>([]).current;
  if (preview?.missing && !asked.includes(preview.missing)) asked.push(preview.missing);
  const assumptions = (preview?.facts?.assumptions ?? []) as string[];
  const [others, ready] = [uploads.siblings(upload).length, current && preview?.readable];
  const fault = preview?.fault || upload.message;
  return (
    <Dialog title={`Import ${upload.file.name}`} onClose={() => uploads.dismiss(upload)}>
      <div class="review">
        <div class="preview" aria-busy={!current}>
          {preview?.picture ? (
            <img alt="The first frame" src={`data:image/png;base64,${preview.picture}`} />
          ) : (
            <p class="note">{current ? "There is no image yet." : "Reading the file…"}</p>
          )}
        </div>
        <div class="part">
          {fault && (
            <p class="refusal" role="alert">
              {fault}
            </p>
          )}
          <Answers
            options={options}
            facts={preview?.facts ?? null}
            asked={asked}
            onChange={(change) => setOptions({ ...options, ...change })}
          />
          <Presets server={uploads.server} kind="import" values={options} onChoose={setOptions} />
        </div>
        <div class="part">
          {preview?.readable && <h3>Read</h3>}
          <dl>
            {preview?.summary?.map(([label, text]) => (
              <Fragment key={label}>
                <dt>{label}</dt>
                <dd>{text}</dd>
              </Fragment>
            ))}
          </dl>
          {assumptions.length > 0 && <h3>Assumed</h3>}
          {assumptions.map((sentence) => (
            <p key={sentence} class="warning">
              {sentence}
            </p>
          ))}
        </div>
      </div>
      <footer>
        {others > 0 && (
          <button
            type="button"
            disabled={!ready}
            onClick={() => uploads.accept(upload, options, true)}
          >
            Import all {others + 1} like this
          </button>
        )}
        <button
          type="button"
          class="primary"
          disabled={!ready}
          onClick={() => uploads.accept(upload, options, false)}
        >
          Import
        </button>
      </footer>
    </Dialog>
  );
}
