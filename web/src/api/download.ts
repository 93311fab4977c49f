import { isCut, pauseAfter } from "./retry";

/** How long a download may go without getting further. */
const PATIENCE_MS = 120_000;
/** Pieces are gathered into blobs of this size, which the browser may keep on disk. */
const BATCH_BYTES = 32e6;

/** An answer's body. After a cut it will `ask` for the rest, and starts anew if the file changed. */
export async function readWhole(
  first: Response,
  ask: (headers: Record<string, string>) => Promise<Response>,
): Promise<Blob> {
  let received = new Received(first);
  let [furthest, failures, deadline] = [0, 0, Date.now() + PATIENCE_MS];
  for (let answer: Response | null = first; ; answer = null) {
    try {
      answer ??= await ask({ Range: `bytes=${received.size}-`, "If-Range": received.tag });
      if (answer.status !== 206) received = new Received(answer);
      return await received.take(answer);
    } catch (cause) {
      if (received.size > furthest) {
        [furthest, failures, deadline] = [received.size, 0, Date.now() + PATIENCE_MS];
      }
      if (!received.tag || !isCut(cause) || Date.now() > deadline) throw cause;
      await pauseAfter(failures++);
    }
  }
}

/** The start of the one version of a file that `tag` names. */
class Received {
  readonly tag: string;
  size = 0;
  private readonly type: string;
  private parts: BlobPart[] = [];
  private batched = 0;

  constructor({ headers }: Response) {
    this.tag = headers.get("ETag") ?? "";
    this.type = headers.get("Content-Type") ?? "";
  }

  /** Add an answer's bytes. What came before a cut is kept. */
  async take({ body }: Response): Promise<Blob> {
    const reader = body?.getReader();
    for (let piece = await reader?.read(); piece?.value; piece = await reader?.read()) {
      this.parts.push(piece.value);
      this.size += piece.value.length;
      if (this.size - this.batched > BATCH_BYTES) {
        [this.parts, this.batched] = [[new Blob(this.parts)], this.size];
      }
    }
    return new Blob(this.parts, { type: this.type });
  }
}
