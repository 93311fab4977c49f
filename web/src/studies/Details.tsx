import { useState } from "preact/hooks";
import type { Server, Study } from "../api/server";
import { useAction } from "../api/useAction";
import { byline, moment } from "../format";
import { TextField } from "./TextField";

export interface StudyProps {
  server: Server;
  study: Study;
  onChange(): void;
}

/** A study's title, date and tags. */
export function Details({ server, study, onChange }: StudyProps) {
  const action = useAction(onChange);
  const change = (body: object) =>
    action.run(() => server.send("PATCH", `studies/${study.id}`, body));
  return (
    <fieldset class="details" disabled={study.role === "viewer"}>
      <TextField label="Title" value={study.title} onSave={(title) => change({ title })} />
      <TextField label="Date" type="date" value={study.date} onSave={(date) => change({ date })} />
      <TextField
        label="Tags"
        placeholder="tag, another"
        value={study.tags.join(", ")}
        onSave={(text) => change({ tags: text.split(",").filter((tag) => tag.trim()) })}
      />
      {action.refusal}
    </fieldset>
  );
}

export function Notes({ server, study, onChange }: StudyProps) {
  const action = useAction(onChange);
  const [text, setText] = useState("");
  const route = `studies/${study.id}/notes`;

  async function add(event: Event) {
    event.preventDefault();
    if (!(await action.run(() => server.send("POST", route, { text })))) return;
    // What was typed while the note was on its way begins the next one.
    setText((now) => (now.startsWith(text) ? now.slice(text.length) : now));
  }

  function remove(id: string) {
    if (confirm("Delete this note for good?")) {
      void action.run(() => server.send("DELETE", `${route}/${id}`));
    }
  }

  if (study.role === "viewer") {
    return study.notes.map(({ id, text, created, ...names }) => (
      <div key={id}>
        <p class="note">
          {moment(created)} {byline(names)}
        </p>
        <p class="prose">{text}</p>
      </div>
    ));
  }
  return (
    <form onSubmit={add}>
      <fieldset>
        <legend>Notes</legend>
        {study.notes.map(({ id, text, created, ...names }) => (
          <div key={id}>
            <div class="spread">
              <span class="note">
                {moment(created)} {byline(names)}
              </span>
              <button type="button" class="quiet" onClick={() => remove(id)}>
                Delete note
              </button>
            </div>
            <TextField
              label={`Note of ${moment(created)}`}
              type="lines"
              value={text}
              onSave={(text) => action.run(() => server.send("PUT", `${route}/${id}`, { text }))}
            />
          </div>
        ))}
        <textarea
          aria-label="New note"
          placeholder="A new note"
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
        />
        {text.trim() && <button type="submit">Add the note</button>}
        {action.refusal}
      </fieldset>
    </form>
  );
}
