import type { ComponentChildren } from "preact";

/** A row of a form: a name, its fields and their unit. */
export function Line(props: { name: string; unit?: string; children: ComponentChildren }) {
  return (
    <div class="line">
      <span>{props.name}</span>
      <span class="row">{props.children}</span>
      <span class="note">{props.unit}</span>
    </div>
  );
}
