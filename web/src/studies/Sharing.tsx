import { useContext, useState } from "preact/hooks";
import { Form, ShownOnce } from "../accounts/Form";
import { linkFor } from "../accounts/link";
import { Myself } from "../accounts/myself";
import type { Group, Key, Member, User } from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { moment } from "../format";
import { linkTo } from "../route";
import type { StudyProps } from "./Details";

const ROLES = ["viewer", "editor", "owner"].map((role) => <option key={role}>{role}</option>);

function pathOf({ name, group }: Pick<Member, "name" | "group">): string {
  return `${group ? "groups" : "members"}/${encodeURIComponent(name)}`;
}

/** Who has the study. Its owners change that here. */
export function Sharing(props: StudyProps) {
  const { server, study } = props;
  const route = `studies/${study.id}`;
  const members = usePolled(() => server.get<Member[]>(`${route}/members`), route, 5000);
  const action = useAction(members.refresh);
  const owner = study.role === "owner";
  const username = useContext(Myself)?.username;
  return (
    <fieldset>
      <legend>Sharing</legend>
      {members.value?.map((member) => (
        <div key={pathOf(member)} class="member">
          <span>
            {member.name}
            {member.group && " (group)"}
            {member.disabled && " (disabled)"}
          </span>
          <select
            aria-label={`Role of ${member.name}`}
            value={member.role}
            disabled={!owner}
            onChange={({ currentTarget: { value: role } }) =>
              action.run(() => server.send("PUT", `${route}/${pathOf(member)}`, { role }))
            }
          >
            {ROLES}
          </select>
          {(owner || (!member.group && member.name === username)) && (
            <button
              type="button"
              class="quiet"
              aria-label={`Remove ${member.name}`}
              onClick={() => action.run(() => server.send("DELETE", `${route}/${pathOf(member)}`))}
            >
              Remove
            </button>
          )}
        </div>
      ))}
      {action.refusal}
      {owner && <Newcomers {...props} members={members.value ?? []} onChange={members.refresh} />}
      {owner && <Links {...props} />}
      {owner && <a href={linkTo("audit", { study_id: study.id })}>Who did what</a>}
    </fieldset>
  );
}

function Newcomers({ server, study, members, onChange }: StudyProps & { members: Member[] }) {
  const everyone = usePolled(
    () => Promise.all([server.get<User[]>("users"), server.get<Group[]>("groups")]),
    "",
    15_000,
  );
  const [users, groups] = everyone.value ?? [[], []];
  const others = [
    ...users
      .filter(({ disabled }) => !disabled)
      .map(({ username }) => ({ name: username, group: false })),
    ...groups.map(({ name }) => ({ name, group: true })),
  ].filter((other) => !members.some((member) => pathOf(member) === pathOf(other)));
  if (!others.length) return null;
  return (
    <Form
      verb="Share"
      class="member"
      onDone={onChange}
      onSubmit={({ path, role }) => server.send("PUT", `studies/${study.id}/${path}`, { role })}
    >
      <select name="path" aria-label="Share with" required>
        <option value="">Share with…</option>
        {others.map((other) => (
          <option key={pathOf(other)} value={pathOf(other)}>
            {other.name}
            {other.group && " (group)"}
          </option>
        ))}
      </select>
      <select name="role" aria-label="Their role">
        {ROLES}
      </select>
    </Form>
  );
}

function Links({ server, study }: StudyProps) {
  const route = `studies/${study.id}/links`;
  const links = usePolled(() => server.get<Key[]>(route), route, 15_000);
  const action = useAction(links.refresh);
  const [made, setMade] = useState<Key | null>(null);
  const create = async ({ days }: Record<string, string>) =>
    setMade(await server.send<Key>("POST", route, { days: Number(days) }));
  return (
    <>
      {links.value?.map(({ id, label, expires, made_by }) => (
        <div key={id} class="spread">
          <span class="note">
            {label || `Link ${id.slice(0, 6)}`}
            {made_by && ` by ${made_by}`}, until {moment(expires ?? "")}
          </span>
          <button
            type="button"
            class="quiet"
            onClick={() => action.run(() => server.send("DELETE", `${route}/${id}`))}
          >
            Revoke
          </button>
        </div>
      ))}
      {action.refusal}
      <Form verb="Make a read-only link" class="row" onSubmit={create} onDone={links.refresh}>
        <select name="days" aria-label="The link lasts">
          <option value={7}>For a week</option>
          <option value={1}>For a day</option>
          <option value={30}>For 30 days</option>
          <option value={365}>For a year</option>
        </select>
      </Form>
      {made && links.value?.some(({ id }) => id === made.id) && (
        <ShownOnce label="Anyone with this link can see the study" text={linkFor(made)} />
      )}
    </>
  );
}
