import { useLayoutEffect, useState } from "preact/hooks";
import { bytes } from "../format";
import { linkTo } from "../route";
import { Review } from "./Review";
import type { UnfinishedUpload } from "./transfer";
import { isPending, type Upload, type Uploads } from "./uploads";

export function UploadTray({ uploads }: { uploads: Uploads }) {
  const [, redraw] = useState({});
  useLayoutEffect(() => {
    uploads.onChange = () => redraw({});
    void uploads.findUnfinished();
  }, [uploads]);
  if (!uploads.items.length && !uploads.unfinished.length) return null;
  const { reviewed } = uploads;
  const pending = uploads.items.filter(isPending);
  return (
    <>
      <ul class="tray" aria-label="Uploads">
        {uploads.unfinished.map((earlier) => (
          <Unfinished key={earlier.id} earlier={earlier} uploads={uploads} />
        ))}
        {uploads.items.map((upload) => (
          <Item key={upload.id} upload={upload} uploads={uploads} />
        ))}
        {pending.length > 1 && (
          <li>
            <button type="button" class="quiet" onClick={() => uploads.dismiss(...pending)}>
              Discard the {pending.length} files that are not stored
            </button>
          </li>
        )}
      </ul>
      {reviewed && <Review key={reviewed.id} upload={reviewed} uploads={uploads} />}
    </>
  );
}

function Unfinished({ earlier, uploads }: { earlier: UnfinishedUpload; uploads: Uploads }) {
  const { id, name, offset, size } = earlier;
  return (
    <li>
      <div class="spread">
        <span class="name">{name}</span>
        <span class="links">
          <button
            type="button"
            class="quiet"
            onClick={() => uploads.forget(id, { discard: false })}
          >
            Hide
          </button>
          <button type="button" class="quiet" onClick={() => uploads.forget(id, { discard: true })}>
            Discard
          </button>
        </span>
      </div>
      <p class="note">
        Unfinished: the server has {bytes(offset)} of {bytes(size)}. Upload the same file again to
        resume.
      </p>
    </li>
  );
}

function Item({ upload, uploads }: { upload: Upload; uploads: Uploads }) {
  const { file, state, sent, message, studyId } = upload;
  return (
    <li>
      <div class="spread">
        <span class="name">{file.name}</span>
        {state !== "storing" && (
          <button type="button" class="quiet" onClick={() => uploads.dismiss(upload)}>
            {state === "review" ? "Discard" : isPending(upload) ? "Cancel" : "Dismiss"}
          </button>
        )}
      </div>
      {state === "waiting" && (
        <p class="note">
          {uploads.isFull ? "Waiting until another file is stored or discarded" : "Waiting"}
        </p>
      )}
      {state === "review" && (
        <button type="button" onClick={() => uploads.review(upload)}>
          Review
        </button>
      )}
      {state === "sending" && (
        <>
          <progress aria-label={file.name} max={file.size || 1} value={sent} />
          <p class="note">
            {bytes(sent)} of {bytes(file.size)}
            {sent === file.size && !upload.isCut && ". Checking its hash"}
          </p>
          {upload.isCut && (
            <p class="warning" role="status">
              The server does not answer. The upload resumes when it does.
            </p>
          )}
        </>
      )}
      {state === "storing" && <progress aria-label={`Storing ${file.name}`} />}
      {message && state !== "review" && (
        <p class="refusal" role="alert">
          {message}
        </p>
      )}
      {state === "done" && (
        <a href={linkTo(`studies/${studyId}`)} onClick={() => uploads.dismiss(upload)}>
          Stored. Open the study
        </a>
      )}
      {state === "failed" && (
        <button type="button" onClick={() => uploads.retry(upload)}>
          Try again
        </button>
      )}
    </li>
  );
}
