import type { ComponentChildren } from "preact";

interface Props {
  title: string;
  fault?: boolean;
  children?: ComponentChildren;
}

/** A message in the middle of the stage. */
export function Notice({ title, fault, children }: Props) {
  return (
    <div class={fault ? "notice fault" : "notice"} role={fault ? "alert" : "status"}>
      <h2>{title}</h2>
      {children && <p>{children}</p>}
    </div>
  );
}

/** Stands in for a list until its first answer or fault comes. */
export function Loading({ value, error }: { value: unknown; error: unknown }) {
  return value === null && error === null ? <p class="empty late">Loading…</p> : null;
}

export function Reconnecting() {
  return (
    <Notice title="Reconnecting…" fault>
      The connection to the server was lost. This page keeps trying by itself.
    </Notice>
  );
}
