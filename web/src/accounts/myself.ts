import { createContext } from "preact";
import type { Me } from "../api/server";

/** Who is signed in. A link's holder is nobody. */
export const Myself = createContext<Me | null>(null);
