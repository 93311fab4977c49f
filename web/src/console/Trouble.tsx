import type { Live } from "../live/useLive";
import { Notice, Reconnecting } from "../Notice";

/** Longer than the slowest frame clock's interval, in seconds. */
const PATIENCE = 3;

const STATES = { starting: "Starting", stopped: "Stopped", failed: "Failed", offline: "Offline" };

/** One word for what the image is doing. "Live" means that it is current, and as the controls say. */
export function stateOf(live: Live, frozen: boolean, commanding: boolean): string {
  const { connection, scanner, reading, shown } = live;
  // Only those who may watch have an open socket.
  if (connection !== "open" && live.control?.may_watch === false) return "Private";
  if (connection !== "open") return connection === "lost" ? "Reconnecting" : "Connecting";
  if (scanner.state !== "scanning") {
    return STATES[scanner.state];
  }
  if (frozen) return "Frozen";
  if (reading && reading.silence > PATIENCE) return "Waiting";
  if (shown === null) return "Connecting";
  return commanding || shown !== scanner.revision ? "Applying" : "Live";
}

/** Says why there is no current image. */
export function Trouble({ live, state }: { live: Live; state: string }) {
  const { connection, scanner, reading } = live;
  if (state === "Private") {
    return (
      <Notice title="This scan is private">
        {live.control?.holder
          ? `${live.control.holder} has limited who may watch.`
          : "Nobody has control of it, so it is being stopped."}
      </Notice>
    );
  }
  if (connection === "lost") return <Reconnecting />;
  if (state === "Waiting") {
    return (
      <Notice title={`No new frame for ${reading?.silence.toFixed(0)} s`}>
        These settings are slow to reconstruct, or the scanner is giving no echoes
        {scanner.settings?.trigger === "free" ? "." : ": no trigger has come."}
      </Notice>
    );
  }
  if (scanner.state === "scanning") return null;
  if (scanner.state === "starting") return <Notice title="Starting">{scanner.message}</Notice>;
  return (
    <Notice
      title={`The scanner ${scanner.state === "stopped" && live.shown === null ? "is" : "has"} stopped`}
      fault={scanner.state !== "stopped"}
    >
      {scanner.message}
    </Notice>
  );
}
