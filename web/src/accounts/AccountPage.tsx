import { useState } from "preact/hooks";
import type { Key, Me, Server } from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { moment } from "../format";
import { Header } from "../Header";
import { AllLinks } from "./AllLinks";
import { NewPassword, newPassword } from "./Entrance";
import { Form, ShownOnce } from "./Form";
import { People } from "./People";

interface Props {
  server: Server;
  me: Me;
  onSignOut(): void;
}

/** One's own password and keys and, for an administrator, everyone's accounts. */
export function AccountPage({ server, me, onSignOut }: Props) {
  const leaving = useAction(onSignOut);
  const [changed, setChanged] = useState(false);
  return (
    <>
      <Header page="account" alone />
      <main class="sheet">
        <section class="column">
          <div class="spread">
            <h2>
              {me.username}
              {me.admin && ", administrator"}
            </h2>
            <button
              type="button"
              onClick={() => leaving.run(() => server.send("POST", "auth/sign-out"))}
            >
              Sign out
            </button>
          </div>
          {leaving.refusal}
          <Form
            verb="Change the password"
            onDone={() => setChanged(true)}
            onSubmit={(fields) =>
              server.send("PUT", "me/password", { old: fields.old, new: newPassword(fields) })
            }
          >
            <label>
              Present password
              <input name="old" type="password" autoComplete="current-password" required />
            </label>
            <NewPassword />
          </Form>
          {changed && <p role="status">It is changed, and your other browsers are signed out.</p>}
        </section>
        <Keys server={server} admin={me.admin} />
        <AllLinks server={server} />
        {me.admin && <People server={server} />}
      </main>
    </>
  );
}

function Keys({ server, admin }: { server: Server; admin: boolean }) {
  const keys = usePolled(() => server.get<Key[]>("keys"), "", 10_000);
  const action = useAction(keys.refresh);
  const [made, setMade] = useState<Key | null>(null);

  async function create({ label, days, scanner }: Record<string, string>) {
    const body = { label, days: days ? Number(days) : null, scanner_id: scanner || null };
    setMade(await server.send<Key>("POST", "keys", body));
  }

  return (
    <section class="column" aria-label="Keys">
      <h2>Keys</h2>
      <p class="note">
        A key lets a script act as you. Revoking it also ends the keys and links made with it.
        {admin && " One for a scanner lets that station connect, and nothing else."}
      </p>
      <ul class="rows">
        {keys.value?.map(({ id, label, username, scanner_id, expires, made_with }) => (
          <li key={id}>
            <strong>{label || id}</strong>
            <span class="note">
              {username ?? `Station ${scanner_id}`} ·{" "}
              {expires ? `until ${moment(expires)}` : "no expiry"}
              {made_with &&
                ` · made with ${keys.value?.find(({ id }) => id === made_with)?.label || made_with}`}
            </span>
            <button
              type="button"
              class="danger"
              onClick={() => action.run(() => server.send("DELETE", `keys/${id}`))}
            >
              Revoke
            </button>
          </li>
        ))}
      </ul>
      {action.refusal}
      <Form verb="Make a key" onSubmit={create} onDone={keys.refresh}>
        <label>
          What it is for
          <input name="label" maxLength={200} />
        </label>
        <label>
          Days
          <input name="days" type="number" min={1} max={3650} placeholder="no expiry" />
        </label>
        {admin && (
          <label>
            Scanner's id
            <input name="scanner" placeholder="none: it is yours" />
          </label>
        )}
      </Form>
      {made?.secret && <ShownOnce label="The new key" text={made.secret} />}
    </section>
  );
}
