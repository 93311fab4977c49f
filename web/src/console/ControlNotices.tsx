import type { ControlNotice, Server } from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { linkTo } from "../route";
import { renewing } from "./ControlPanel";

/** On every page: a private scan that is about to be stopped, and why one was. */
export function ControlNotices({ server }: { server: Server }) {
  const notices = usePolled(() => server.get<ControlNotice[]>("me/notices"), "", 2000);
  const action = useAction(notices.refresh);
  const shown = (notices.value ?? []).filter(
    ({ scanner_id, seconds_left }) => seconds_left === null || !renewing.has(scanner_id),
  );
  if (!shown.length) return null;
  return (
    <section class="control-notices" aria-label="Your control of scanners" aria-live="polite">
      {shown.map(({ scanner_id, text, seconds_left }) =>
        seconds_left === null ? (
          <p key={scanner_id} class="spread">
            <span>
              <strong>{scanner_id}:</strong> {text}
            </span>
            <button
              type="button"
              onClick={() => action.run(() => server.send("DELETE", `me/notices/${scanner_id}`))}
            >
              Dismiss
            </button>
          </p>
        ) : (
          <p key={scanner_id}>
            <strong>{scanner_id}:</strong> Your private scan stops{" "}
            <span aria-live="off">in {Math.round(seconds_left)} s</span>, or when you sign out.{" "}
            <a href={linkTo("")}>Return to the live page</a> to keep it going.
          </p>
        ),
      )}
    </section>
  );
}
