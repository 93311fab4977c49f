import { useLayoutEffect, useState } from "preact/hooks";
import { bytes } from "../format";
import { linkTo } from "../route";
import { Review } from "./Review";
import { isPending, type Upload, type Uploads } from "./uploads";

export function UploadTray({ uploads }: { uploads: Uploads }) {
  const [, redraw] = useState({});
  useLayoutEffect(() => {
    uploads.onChange = () => redraw({});
  }, [uploads]);
  if (!uploads.items.length) return null;
  const { reviewed } = uploads;
  const pending = uploads.items.filter(isPending);
  return (
    <>
      <ul class="tray" aria-label="Uploads">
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
          </p>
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
