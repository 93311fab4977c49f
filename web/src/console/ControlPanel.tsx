import { useContext, useEffect } from "preact/hooks";
import { Myself } from "../accounts/myself";
import { Ticks } from "../accounts/Ticks";
import type { Control, Scanner, Server, User } from "../api/server";
import { type Action, useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";

/** A hidden tab's timers may fire only once a minute. */
const LEASE_SECONDS = 90;
const RENEW_MS = 15_000;

/** The scanners whose lease this page is renewing. */
export const renewing = new Set<string>();

interface Props {
  server: Server;
  scanner: Scanner;
  /** Null until the server has said. */
  control: Control | null;
}

/** Who drives the scanner and who watches. The holder's page renews the lease while it is open. */
export function ControlPanel({ server, scanner, control }: Props) {
  const me = useContext(Myself);
  const action = useAction();
  const stopping = useAction();
  const { holder, present } = control ?? { holder: null, present: [] };
  const route = `scanners/${scanner.id}`;
  const holding = holder === me?.username;
  const stopped = scanner.state === "stopped";
  const post = (verb: string, body?: object) => () =>
    action.run(() => server.send("POST", `${route}/${verb}`, body));

  useEffect(() => {
    if (!holding) return;
    const claim = { seconds: LEASE_SECONDS, renew: true };
    const renew = () => server.send("POST", `${route}/control/take`, claim).catch(() => {});
    const timer = setInterval(renew, RENEW_MS);
    void renew();
    renewing.add(scanner.id);
    return () => {
      clearInterval(timer);
      renewing.delete(scanner.id);
    };
  }, [server, route, scanner.id, holding]);

  const seizing = !!holder && !!me?.admin;
  return (
    <fieldset>
      <legend>Control</legend>
      <p class="holder">
        {control ? (holding ? "You have control." : `${holder ?? "Nobody"} has control.`) : "…"}
      </p>
      <div class="row">
        {holding ? (
          <button type="button" onClick={post("control/release")}>
            Give it up
          </button>
        ) : (
          <button type="button" onClick={post("control/take", { force: seizing })}>
            {seizing ? "Take it over" : "Take control"}
          </button>
        )}
        {/* What this page knows may be old, so Stop is always there and always enabled. */}
        <button
          type="button"
          class="danger"
          onClick={() => stopping.run(() => server.send("POST", `${route}/stop`))}
        >
          Stop scanner
        </button>
      </div>
      {stopping.refusal}
      {stopped && (
        <button type="button" onClick={post("start")}>
          Start scanner
        </button>
      )}
      {present.length > 0 && <p class="note present">Watching: {present.join(", ")}</p>}
      {holding && control && <Holding {...{ server, scanner, control, action }} />}
      {action.refusal}
    </fieldset>
  );
}

function Holding({
  server,
  scanner,
  control,
  action,
}: Props & { control: Control; action: Action }) {
  const { holder, present, watchers } = control;
  const route = `scanners/${scanner.id}/control`;
  const users = usePolled(() => server.get<User[]>("users"), "", 30_000).value ?? [];
  const others = users.filter(({ username, disabled }) => username !== holder && !disabled);
  const limit = (usernames: string[] | null) =>
    server.send("PUT", `${route}/watchers`, { usernames });
  return (
    <>
      <div class="links">
        {present
          .filter((username) => username !== holder)
          .map((username) => (
            <button
              key={username}
              type="button"
              class="quiet"
              onClick={() =>
                action.run(() => server.send("POST", `${route}/hand-over`, { username }))
              }
            >
              Hand over to {username}
            </button>
          ))}
      </div>
      <label>
        <input
          type="checkbox"
          checked={watchers !== null}
          onChange={() => action.run(() => limit(watchers ? null : []))}
        />{" "}
        Limit who watches
      </label>
      {watchers && (
        <Ticks
          names={others.filter(({ admin }) => !admin).map(({ username }) => username)}
          ticked={watchers}
          action={action}
          read={async () => (await server.get<Control>(route)).watchers}
          write={limit}
        />
      )}
      {watchers && (
        <p class="note">
          Administrators can always watch. Giving up control lets everyone watch, and losing it
          stops the scanner.
        </p>
      )}
    </>
  );
}
