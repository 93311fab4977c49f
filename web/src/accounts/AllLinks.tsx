import type { Key, Server } from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { moment } from "../format";
import { linkTo } from "../route";

/** The read-only links to every study that one owns, and who made each. */
export function AllLinks({ server }: { server: Server }) {
  const links = usePolled(() => server.get<Key[]>("links"), "", 10_000);
  const action = useAction(links.refresh);
  if (!links.value?.length) return null;
  return (
    <section class="column" aria-label="Read-only links">
      <h2>Read-only links</h2>
      <ul class="rows">
        {links.value.map(({ id, label, study_id, study_title, made_by, expires }) => (
          <li key={id}>
            <strong>
              <a href={linkTo(`studies/${study_id}`)}>{study_title}</a>
            </strong>
            <span class="note">
              {[label, made_by && `by ${made_by}`, `until ${moment(expires ?? "")}`]
                .filter(Boolean)
                .join(" · ")}
            </span>
            <button
              type="button"
              class="danger"
              onClick={() => action.run(() => server.send("DELETE", `links/${id}`))}
            >
              Revoke
            </button>
          </li>
        ))}
      </ul>
      {action.refusal}
    </section>
  );
}
