import { type AuditEntry, explain, type Server, type User } from "../api/server";
import { usePolled } from "../api/usePolled";
import { bound, DateRange } from "../DateRange";
import { Header } from "../Header";
import { Loading } from "../Notice";
import { amend, linkTo, type Route } from "../route";

const PAGE_SIZE = 100;
const KINDS: Record<AuditEntry["kind"], string> = {
  "sign-in": "Sign-ins",
  view: "Views",
  download: "Downloads",
  change: "Changes",
  share: "Shares",
  scanner: "Scanner commands",
  account: "Accounts and keys",
};

/** The audit log, as far as this person may read it. Its filters lie in the address. */
export function AuditPage({ server, route }: { server: Server; route: Route }) {
  const { query } = route;
  const { value: entries, error } = usePolled(
    () => server.get<AuditEntry[]>("audit", { ...query, limit: PAGE_SIZE }),
    JSON.stringify(query),
    5000,
  );
  const users = usePolled(() => server.get<User[]>("users"), "", 60_000).value;
  const bind = (name: string) => bound(route, name, { before: null });
  return (
    <>
      <Header page="audit" alone />
      <main class="sheet">
        <div class="toolbar">
          <select aria-label="Kind" {...bind("kind")}>
            <option value="">Everything</option>
            {Object.entries(KINDS).map(([kind, name]) => (
              <option key={kind} value={kind}>
                {name}
              </option>
            ))}
          </select>
          <select aria-label="Person" {...bind("person")}>
            <option value="">Anyone</option>
            {users?.map(({ username }) => (
              <option key={username}>{username}</option>
            ))}
          </select>
          <DateRange bind={bind} />
          {query.study_id && (
            <button type="button" onClick={() => amend(route, { study_id: null, before: null })}>
              Show every study
            </button>
          )}
        </div>
        {error !== null && <p class="refusal">{explain(error)}</p>}
        <Loading value={entries} error={error} />
        {entries?.length === 0 && (
          <p class="empty">Nothing matches. You see what was done to studies that you own.</p>
        )}
        {!!entries?.length && (
          <table>
            <thead>
              <tr>
                <th>Time (UTC)</th>
                <th>Who</th>
                <th>What</th>
                <th>Study</th>
              </tr>
            </thead>
            <tbody>
              {entries.map(({ number, time, actor, address, text, study_id, study_title }) => (
                <tr key={number}>
                  <td>{time.slice(0, 19).replace("T", " ")}</td>
                  <td>
                    {actor} <span class="note">{address}</span>
                  </td>
                  <td>{text}</td>
                  <td>
                    {study_id && (
                      <a href={linkTo("audit", { study_id })}>{study_title ?? study_id}</a>
                    )}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        )}
        <div class="pager">
          {query.before && <a href={linkTo("audit", { ...query, before: null })}>Newest</a>}
          {entries?.length === PAGE_SIZE && (
            <a href={linkTo("audit", { ...query, before: entries.at(-1)?.number })}>Older</a>
          )}
        </div>
      </main>
    </>
  );
}
