import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

interface Props {
  title: string;
  onClose(): void;
  children: ComponentChildren;
}

/** A window over the page. Its keys are its own, so the space bar freezes nothing behind it. */
export function Dialog({ title, onClose, children }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const keep = (event: Event) => event.stopPropagation();
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose} onKeyDown={keep} onKeyUp={keep}>
      <div class="spread">
        <h2>{title}</h2>
        <button type="button" class="quiet" onClick={onClose}>
          Close
        </button>
      </div>
      {children}
    </dialog>
  );
}
