import { useEffect, useRef } from "preact/hooks";

const TYPED_IN = "textarea, select, input:not([type=range], [type=radio], [type=checkbox])";

/** Call a key's action, unless the key is being typed or is part of the browser's own shortcut. */
export function useKeys(actions: Record<string, () => void>): void {
  const latest = useRef(actions);
  latest.current = actions;
  useEffect(() => {
    const press = (event: KeyboardEvent) => {
      const { key, target, ctrlKey, altKey, metaKey } = event;
      const action = latest.current[key?.length === 1 ? key.toLowerCase() : key];
      // Many keyboards reach a bracket by AltGr, which Windows reports as control and alt.
      const chord = (ctrlKey || altKey || metaKey) && !event.getModifierState("AltGraph");
      if (!action || chord || (target as Element).matches(TYPED_IN)) return;
      event.preventDefault();
      action();
    };
    addEventListener("keydown", press);
    return () => removeEventListener("keydown", press);
  }, []);
}
