import { useState } from "preact/hooks";

interface Props {
  label: string;
  value: string;
  type?: "text" | "date" | "lines";
  placeholder?: string;
  /** Gives whether the text was stored. What was not stays in the field. */
  onSave(text: string): Promise<boolean>;
}

/** Stored text that is edited in place, and saved on leaving it. */
export function TextField({ label, value, type = "text", placeholder, onSave }: Props) {
  const [draft, setDraft] = useState<{ text: string; over: string; saved?: true } | null>(null);
  const current = draft && !(draft.saved && draft.over !== value) ? draft : null;

  async function save() {
    if (!current || current.saved) return;
    if (current.text === value) return setDraft(null);
    if (await onSave(current.text)) {
      setDraft((now) => (now === current ? { ...current, over: value, saved: true } : now));
    }
  }

  const shared = {
    "aria-label": label,
    placeholder,
    value: current?.text ?? value,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      setDraft({ text: currentTarget.value, over: value }),
    onBlur: save,
  };
  if (type === "lines") return <textarea {...shared} />;
  const onKeyDown = ({ key, target }: KeyboardEvent) =>
    key === "Enter" && (target as HTMLElement).blur();
  if (type === "date") return <input {...shared} type="date" onKeyDown={onKeyDown} />;
  return <input {...shared} onKeyDown={onKeyDown} />;
}
