import type { components } from "./schema";

/** The server answered, and said no. `missing` names the option that an upload needs. */
export class Refusal extends Error {
  readonly missing: string | null;

  constructor(
    readonly status: number,
    body: Partial<components["schemas"]["Refusal"]> | null,
  ) {
    super(body?.detail ?? `The server answered ${status}.`);
    this.missing = body?.missing ?? null;
  }
}
