import { useEffect, useState } from "preact/hooks";
import type { Pane, Projector } from "../cine/projector";
import { useFrame } from "../display/useFrame";
import { amend, type Route } from "../route";
import { useKeys } from "./useKeys";

const TOLD_MS = 4000;

/** Goes to the frame that the address names, and makes such an address. */
export function FrameLink({ projector, route }: { projector: Projector; route: Route }) {
  const { reel, screen } = projector.panes[0] as Pane;
  const { frame = "", result = reel.result.id } = route.query;
  const named = /^\d+$/.test(frame) && result === reel.result.id ? Number(frame) : null;
  const shown = useFrame(screen)?.number;
  const [told, setTold] = useState<string | null>(null);

  useEffect(() => {
    if (named === null) return;
    projector.seek(named);
    if (named !== projector.position) setTold(`No frame ${named}: this is the last`);
  }, [projector, named]);
  // An address must not name a frame that has left the screen.
  useEffect(() => {
    if (named !== null && named !== projector.position) amend(route, { frame: null });
  }, [shown]);
  useEffect(() => {
    const timer = setTimeout(() => setTold(null), TOLD_MS);
    return () => clearTimeout(timer);
  }, [told]);

  async function copy() {
    projector.seek(projector.position);
    amend(route, { result: reel.result.id, frame: projector.position });
    try {
      await navigator.clipboard.writeText(location.href);
      setTold("The link is copied");
    } catch {
      setTold("The link is in the address bar"); // A page on plain HTTP has no clipboard.
    }
  }

  useKeys({ l: copy });
  return (
    <>
      <button type="button" title="Copy a link to this frame. Key: L" onClick={copy}>
        Copy link
      </button>
      <p class="copied" aria-live="polite">
        {told}
      </p>
    </>
  );
}
