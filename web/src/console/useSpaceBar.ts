import { useEffect, useRef } from "preact/hooks";

const TAKES_SPACE = "button, select, summary";
const TYPED_IN = "textarea, input:not([type=range], [type=radio])";

/** Call `action` on the space bar, unless it is meant for a control that the keyboard reached. */
export function useSpaceBar(action: () => void): void {
  const latest = useRef(action);
  latest.current = action;
  useEffect(() => {
    let clicked: Element | null = null;
    const point = ({ target }: PointerEvent) => {
      clicked = (target as Element).closest(TAKES_SPACE);
    };
    const press = (event: KeyboardEvent) => {
      if (event.code === "Tab") clicked = null;
      const control = (event.target as Element).closest<HTMLElement>(TAKES_SPACE);
      if (event.code !== "Space" || (control && control !== clicked)) return;
      if ((event.target as Element).matches(TYPED_IN)) return;
      event.preventDefault();
      control?.blur(); // Some browsers would press it when the key comes up.
      if (!event.repeat) latest.current();
    };
    addEventListener("pointerdown", point);
    addEventListener("keydown", press);
    return () => {
      removeEventListener("pointerdown", point);
      removeEventListener("keydown", press);
    };
  }, []);
}
