/** What is said of one file: by its description, by "Import all", and by hand. */

import type { Description } from "../api/server";
import { parseField, type TypedKey } from "./fields";

export interface Draft {
  /** The values of the file's description. */
  described: Description;
  /** What "Import all" passed on from another file. */
  inherited: Description;
  /** What was set by hand. Null takes back a value of the description. */
  changes: Description;
  /** Each field's text as it was typed, whether or not it can be read. */
  typed: { [key in TypedKey]?: string };
}

export const EMPTY_DRAFT: Draft = { described: {}, inherited: {}, changes: {}, typed: {} };

function only(options: Description, keep: (key: keyof Description) => boolean): Description {
  return Object.fromEntries(
    Object.entries(options).filter(([key]) => keep(key as keyof Description)),
  );
}

export function optionsOf({ described, inherited, changes }: Draft): Description {
  const options = { ...described, ...inherited, ...changes };
  return only(options, (key) => options[key] !== null);
}

export function withText(draft: Draft, key: TypedKey, text: string): Draft {
  const { value, error } = parseField(key, text);
  const changes = error ? draft.changes : { ...draft.changes, [key]: value };
  return { ...draft, changes, typed: { ...draft.typed, [key]: text } };
}

/** Set options by something other than typing. Their fields then show the new values. */
export function withOptions(draft: Draft, options: Description): Draft {
  const typed = Object.entries(draft.typed).filter(([key]) => !(key in options));
  return { ...draft, changes: { ...draft.changes, ...options }, typed: Object.fromEntries(typed) };
}

/** A preset takes the place of all other answers. The description gives what it leaves out. */
export function withPreset({ described }: Draft, preset: Description): Draft {
  return { ...EMPTY_DRAFT, described, changes: preset };
}

/** The fields whose text cannot be read. */
export function unreadable({ typed }: Draft): TypedKey[] {
  return (Object.keys(typed) as TypedKey[]).filter(
    (key) => parseField(key, typed[key] ?? "").error,
  );
}

/** The answers that did not come from the description. One that was undone again is no answer. */
export function ownAnswers({ described, inherited, changes }: Draft): Description {
  const answers = { ...inherited, ...changes };
  const isUnset = (key: keyof Description, value: unknown) =>
    (value ?? false) === false || (key === "time_shift" && value === 0);
  return only(answers, (key) => !isUnset(key, answers[key]) || !isUnset(key, described[key]));
}

/** Take another file's answers: all if they `overrule`, or else those that the description lacks. */
export function inherit(draft: Draft, answers: Description, overrule: boolean): Draft {
  const inherited = only(answers, (key) => overrule || (draft.described[key] ?? null) === null);
  return { ...draft, inherited };
}
