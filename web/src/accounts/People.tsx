import { useState } from "preact/hooks";
import type { Group, Invitation, Server, User } from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { Form, ShownOnce } from "./Form";
import { linkFor } from "./link";
import { Ticks } from "./Ticks";

/** An administrator's list of people and groups. */
export function People({ server }: { server: Server }) {
  const users = usePolled(() => server.get<User[]>("users"), "", 5000);
  const action = useAction(users.refresh);
  const [invitation, setInvitation] = useState<Invitation | null>(null);
  const route = (username: string) => `users/${encodeURIComponent(username)}`;
  const change = (username: string, body: object) =>
    action.run(() => server.send("PATCH", route(username), body));

  async function invite({ username }: Record<string, string>) {
    setInvitation(await server.send<Invitation>("POST", "users", { username }));
  }

  function reset(username: string) {
    if (!confirm(`End the password, the sessions and the keys of ${username}?`)) return;
    void action.run(async () =>
      setInvitation(await server.send<Invitation>("POST", `${route(username)}/reset`)),
    );
  }

  return (
    <>
      <section class="column" aria-label="People">
        <h2>People</h2>
        <p class="note">Disabling someone ends their sessions, keys and links for good.</p>
        <ul class="rows">
          {users.value?.map(({ username, admin, disabled, invited, stranded_studies }) => (
            <li key={username}>
              <strong>{username}</strong>
              <span class="note">{disabled ? "Disabled" : invited && "Invited"}</span>
              <label>
                <input
                  type="checkbox"
                  checked={admin}
                  onChange={() => change(username, { admin: !admin })}
                />{" "}
                Administrator
              </label>
              <button type="button" onClick={() => reset(username)}>
                Reset
              </button>
              <button type="button" onClick={() => change(username, { disabled: !disabled })}>
                {disabled ? "Enable" : "Disable"}
              </button>
              {stranded_studies > 0 && (
                <Form
                  verb="Transfer their studies"
                  class="inline stranded"
                  onDone={users.refresh}
                  onSubmit={({ to }) => server.send("POST", `${route(username)}/transfer`, { to })}
                >
                  <label>
                    Nobody else owns {stranded_studies} of {username}'s studies. Give all that they
                    own to
                    <select name="to" required>
                      <option value="">Choose…</option>
                      {users.value
                        ?.filter((other) => !other.disabled)
                        .map((other) => (
                          <option key={other.username}>{other.username}</option>
                        ))}
                    </select>
                  </label>
                </Form>
              )}
            </li>
          ))}
        </ul>
        {action.refusal}
        <Form verb="Invite" onSubmit={invite} onDone={users.refresh}>
          <label>
            A new person's name
            <input name="username" maxLength={64} required />
          </label>
        </Form>
        {invitation && (
          <ShownOnce
            label={`Send this link to ${invitation.username}, who has a week to use it`}
            text={linkFor(invitation)}
          />
        )}
      </section>
      <Groups server={server} usernames={users.value?.map(({ username }) => username) ?? []} />
    </>
  );
}

function Groups({ server, usernames }: { server: Server; usernames: string[] }) {
  const groups = usePolled(() => server.get<Group[]>("groups"), "", 5000);
  const action = useAction(groups.refresh);
  const route = (name: string) => `groups/${encodeURIComponent(name)}`;

  async function membersOf(name: string) {
    return (await server.get<Group[]>("groups")).find((group) => group.name === name)?.members;
  }

  function remove(name: string) {
    if (confirm(`Delete ${name}, and end all that is shared with it?`)) {
      void action.run(() => server.send("DELETE", route(name)));
    }
  }

  return (
    <section class="column" aria-label="Groups">
      <h2>Groups</h2>
      <ul class="rows">
        {groups.value?.map(({ name, members }) => (
          <li key={name}>
            <strong>{name}</strong>
            <Ticks
              names={usernames}
              ticked={members}
              action={action}
              read={() => membersOf(name)}
              write={(members) => server.send("PUT", route(name), { members })}
            />
            <button type="button" class="danger" onClick={() => remove(name)}>
              Delete
            </button>
          </li>
        ))}
      </ul>
      {action.refusal}
      <Form
        verb="Add a group"
        onSubmit={(fields) => server.send("POST", "groups", fields)}
        onDone={groups.refresh}
      >
        <label>
          A new group's name
          <input name="name" maxLength={64} required />
        </label>
      </Form>
    </section>
  );
}
