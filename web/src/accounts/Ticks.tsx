import type { Action } from "../api/useAction";

interface Props {
  names: string[];
  ticked: string[];
  action: Action;
  /** Ask the server who is ticked now. */
  read(): Promise<string[] | null | undefined>;
  write(ticked: string[]): Promise<unknown>;
}

/** Some people, out of many. */
export function Ticks({ names, ticked, action, read, write }: Props) {
  // The list is written whole, and `ticked` may be old: it could let a removed person back in.
  async function toggle(name: string) {
    const others = ((await read()) ?? []).filter((other) => other !== name);
    await write(ticked.includes(name) ? others : [...others, name]);
  }

  return (
    <span class="links">
      {names.map((name) => (
        <label key={name}>
          <input
            type="checkbox"
            checked={ticked.includes(name)}
            disabled={action.busy}
            onChange={() => action.run(() => toggle(name))}
          />{" "}
          {name}
        </label>
      ))}
    </span>
  );
}
