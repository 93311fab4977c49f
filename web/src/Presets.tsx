import { useContext, useState } from "preact/hooks";
import { Myself } from "./accounts/myself";
import type { Preset, PresetKind, Server } from "./api/server";
import { useAction } from "./api/useAction";
import { usePolled } from "./api/usePolled";

interface Props<T> {
  server: Server;
  kind: PresetKind;
  /** What a new preset would keep. */
  values: T;
  onChoose(values: T): void;
}

/** Your own and the lab's presets of one kind. */
export function Presets<T>({ server, kind, values, onChoose }: Props<T>) {
  const me = useContext(Myself);
  const { value, refresh } = usePolled(() => server.get<Preset[]>("presets", { kind }), kind, 5000);
  const action = useAction(refresh);
  const [{ name, shared }, setDraft] = useState({ name: "", shared: false });
  const own = value?.find((preset) => preset.name === name && preset.owner === me?.username);

  function choose(id: string) {
    const preset = value?.find((preset) => preset.id === id);
    if (!preset) return;
    setDraft({ name: preset.name, shared: preset.shared });
    onChoose(preset.values as T);
  }

  return (
    <fieldset>
      <legend>Presets</legend>
      <select
        aria-label="Preset"
        value=""
        disabled={!value?.length}
        onChange={({ currentTarget }) => choose(currentTarget.value)}
      >
        <option value="">{value?.length ? "Use a preset…" : "There is no preset yet"}</option>
        {value?.map(({ id, name, owner }) => (
          <option key={id} value={id}>
            {owner === me?.username ? name : `${name} (${owner})`}
          </option>
        ))}
      </select>
      <div class="row">
        <input
          aria-label="Preset name"
          placeholder="Name"
          maxLength={64}
          value={name}
          onInput={({ currentTarget }) => setDraft({ name: currentTarget.value, shared })}
        />
        <button
          type="button"
          disabled={!name.trim() || action.busy}
          onClick={({ currentTarget }) =>
            currentTarget.form?.reportValidity() !== false &&
            action.run(() => server.send("POST", "presets", { kind, name, values, shared }))
          }
        >
          {own ? "Replace preset" : "Save preset"}
        </button>
      </div>
      <div class="spread">
        <label class="check">
          <input
            type="checkbox"
            checked={shared}
            onChange={({ currentTarget }) => setDraft({ name, shared: currentTarget.checked })}
          />
          Share with the lab
        </label>
        {own && (
          <button
            type="button"
            class="quiet"
            onClick={() => action.run(() => server.send("DELETE", `presets/${own.id}`))}
          >
            Delete preset
          </button>
        )}
      </div>
      {action.refusal}
    </fieldset>
  );
}
