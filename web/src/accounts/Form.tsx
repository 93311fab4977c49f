import type { ComponentChildren } from "preact";
import { useAction } from "../api/useAction";

interface Props {
  /** The button's label. */
  verb: string;
  class?: string;
  /** Gets each named field's text. The fields are cleared if it works. */
  onSubmit(fields: Record<string, string>): Promise<unknown>;
  onDone?: () => void;
  children: ComponentChildren;
}

/** Some fields, a button, and why the server refused. */
export function Form({ verb, onSubmit, onDone, children, ...props }: Props) {
  const action = useAction(onDone);
  return (
    <form
      class={props.class ?? "inline"}
      onSubmit={async (event) => {
        event.preventDefault();
        const form = event.currentTarget;
        const fields = Object.fromEntries(new FormData(form)) as Record<string, string>;
        if (await action.run(() => onSubmit(fields))) form.reset();
      }}
    >
      {children}
      <button type="submit" disabled={action.busy}>
        {verb}
      </button>
      {action.refusal}
    </form>
  );
}

/** A secret that cannot be shown again. */
export function ShownOnce({ label, text }: { label: string; text: string }) {
  return (
    <label class="once">
      {label}. Copy it now: it is not shown again.
      <input readOnly value={text} onFocus={({ currentTarget }) => currentTarget.select()} />
    </label>
  );
}
