import { useContext, useEffect } from "preact/hooks";
import { Myself } from "../accounts/myself";
import { Ticks } from "../accounts/People";
import type { Control, Scanner, Server, User } from "../api/server";
import { type Action, useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";

/** A hidden tab's timers may fire only once a minute. */
const LEASE_SECONDS = 90;
const RENEW_MS = 15_000;

interface Props {
  server: Server;
  scanner: Scanner;
  control: Control;
}

/** Who drives the scanner and who watches. The holder's page renews the lease while it is open. */
export function ControlPanel({ server, scanner, control }: Props) {
  const me = useContext(Myself);
  const action = useAction();
  const { holder, present, may_watch } = control;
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
    return () => clearInterval(timer);
  }, [server, route, holding]);

  const seizing = !!holder && !!me?.admin;
  return (
    <fieldset>
      <legend>Control</legend>
      <p class="holder">{holding ? "You have control." : `${holder ?? "Nobody"} has control.`}</p>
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
        <button
          type="button"
          class={stopped ? undefined : "danger"}
          disabled={!may_watch || scanner.state === "failed" || scanner.state === "offline"}
          onClick={post(stopped ? "start" : "stop")}
        >
          {stopped ? "Start scanner" : "Stop scanner"}
        </button>
      </div>
      {present.length > 0 && <p class="note present">Watching: {present.join(", ")}</p>}
      {holding && <Holding server={server} scanner={scanner} control={control} action={action} />}
      {action.refusal}
    </fieldset>
  );
}

function Holding({ server, scanner, control, action }: Props & { action: Action }) {
  const { holder, present, watchers } = control;
  const route = `scanners/${scanner.id}/control`;
  const users = usePolled(() => server.get<User[]>("users"), "", 30_000).value ?? [];
  const others = users.filter(({ username, disabled }) => username !== holder && !disabled);
  const limit = (usernames: string[] | null) =>
    action.run(() => server.send("PUT", `${route}/watchers`, { usernames }));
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
          onChange={() => limit(watchers ? null : [])}
        />{" "}
        Limit who watches
      </label>
      {watchers && (
        <Ticks
          names={others.filter(({ admin }) => !admin).map(({ username }) => username)}
          ticked={watchers}
          disabled={action.busy}
          onChange={limit}
        />
      )}
      {watchers && <p class="note">Administrators can always watch.</p>}
    </>
  );
}
