import { createContext } from "preact";
import type { Measuring } from "../measure/useMeasuring";
import type { Lens } from "./lens";

/** What the images of one page share: their zoom, and the tools that measure the first of them. */
export const Viewing = createContext<{
  lens: Lens;
  setLens(change: (old: Lens) => Lens): void;
  measuring: Measuring;
} | null>(null);
