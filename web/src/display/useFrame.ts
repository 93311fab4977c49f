import { useLayoutEffect, useState } from "preact/hooks";
import type { Frame } from "../live/frame";
import type { Screen } from "./screen";

/** The frame on a screen. The component is rendered again for each, so it should be small. */
export function useFrame(screen: Screen): Frame | null {
  const [, redraw] = useState({});
  useLayoutEffect(() => screen.watch(() => redraw({})), [screen]);
  return screen.frame;
}
