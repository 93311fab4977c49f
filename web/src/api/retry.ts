import { Refusal } from "./refusal";

/** A busy upload, a request that stalled, and what a proxy says while the server restarts. */
const PASSING = [408, 409, 423, 429, 502, 503, 504];

/** Whether the same request may succeed later. */
export const isCut = (cause: unknown) =>
  !(cause instanceof Refusal) || PASSING.includes(cause.status);

/** Wait before the next try, and longer after each that failed. */
export const pauseAfter = (failures: number) =>
  new Promise((resolve) => setTimeout(resolve, Math.min(100 * 2 ** failures, 3000)));
