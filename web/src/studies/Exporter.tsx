import { useState } from "preact/hooks";
import { type Export, Refusal, type Server } from "../api/server";
import { useAction } from "../api/useAction";

interface Props {
  server: Server;
  label: string;
  /** Of the study, the recording or the result. */
  route: string;
  /** Each choice's name, and the body of its request. */
  formats: Record<string, () => object | undefined>;
}

/** Has the server write a file, shows its progress, and saves it. */
export function Exporter({ server, label, route, formats }: Props) {
  const [running, setRunning] = useState<Export | null>(null);
  const action = useAction();

  async function write(body?: object) {
    try {
      let now = await server.send<Export>("POST", `${route}/exports`, body);
      while (now.state !== "done") {
        if (now.state === "failed") throw new Refusal(422, { detail: now.message });
        setRunning(now);
        await new Promise((resolve) => setTimeout(resolve, 250));
        now = await server.get<Export>(`exports/${now.id}`);
      }
      await server.download(`exports/${now.id}/file`);
    } catch (cause) {
      if (!(cause instanceof Refusal && cause.status === 404)) throw cause; // It was cancelled.
    } finally {
      setRunning(null);
    }
  }

  return (
    <div class="exporter">
      {running ? (
        <div class="row">
          <progress aria-label={`Writing ${running.name}`} value={running.progress} />
          <button
            type="button"
            class="quiet"
            onClick={() => action.run(() => server.send("DELETE", `exports/${running.id}`))}
          >
            Cancel
          </button>
        </div>
      ) : (
        <select
          aria-label={label}
          value=""
          onChange={({ currentTarget }) => {
            const body = formats[currentTarget.value]?.();
            void action.run(() => write(body));
          }}
        >
          <option value="">{label}…</option>
          {Object.keys(formats).map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      )}
      {action.refusal}
    </div>
  );
}
