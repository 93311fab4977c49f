import { type BinItem, explain, type Server } from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { bytes, moment } from "../format";
import { Header } from "../Header";
import { Loading } from "../Notice";

export function BinPage({ server }: { server: Server }) {
  const { value: items, error, refresh } = usePolled(() => server.get<BinItem[]>("bin"), "", 5000);
  const action = useAction(refresh);

  function purge({ id, name }: BinItem) {
    if (confirm(`Erase “${name}” for good? This cannot be undone.`)) {
      void action.run(() => server.send("DELETE", `bin/${id}`));
    }
  }

  return (
    <>
      <Header page="bin" alone />
      <main class="sheet">
        {action.refusal}
        {error !== null && <p class="refusal">{explain(error)}</p>}
        <Loading value={items} error={error} />
        {items?.length === 0 && <p class="empty">The bin is empty.</p>}
        <ul class="rows" aria-label="Deleted">
          {items?.map((item) => (
            <li key={item.id}>
              <strong>{item.name}</strong>
              <span class="note">
                {item.kind} · {bytes(item.size)} · deleted {moment(item.deleted)}
              </span>
              <button
                type="button"
                onClick={() => action.run(() => server.send("POST", `bin/${item.id}/restore`))}
              >
                Restore
              </button>
              <button type="button" class="danger" onClick={() => purge(item)}>
                Erase
              </button>
            </li>
          ))}
        </ul>
      </main>
    </>
  );
}
