import { Refusal } from "./refusal";
import { isCut, pauseAfter } from "./retry";

/** How long a download may go without getting further. */
const PATIENCE_MS = 120_000;
/** A link that dies need not say so. An answer that is silent for this long counts as cut. */
const STALL_MS = 45_000;
/** Pieces are gathered into blobs of this size, which the browser may keep on disk. */
const BATCH_BYTES = 32e6;

type Ask = (headers: Record<string, string>) => Promise<Response>;

/** An answer's body. After a cut it will `ask` for the rest, and starts anew if the file changed. */
export async function readWhole(first: Response, ask: Ask): Promise<Blob> {
  let received = new Received(first);
  let [furthest, failures, deadline] = [0, 0, Date.now() + PATIENCE_MS];
  for (let answer: Response | null = first; ; answer = null) {
    try {
      answer ??= (await askForRest(received, ask)) ?? (await ask({}));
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

/** The rest, or the whole file. Null if neither came: a proxy may not heed `If-Range`. */
async function askForRest({ size, tag }: Received, ask: Ask): Promise<Response | null> {
  const answer = await ask({ Range: `bytes=${size}-`, "If-Range": tag }).catch((cause) => {
    if (cause instanceof Refusal && cause.status === 416) return null;
    throw cause;
  });
  if (answer?.status !== 206) return answer;
  const span = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(answer.headers.get("Content-Range") ?? "") ?? [];
  const [, from, to = Number.NaN, total] = span.map(Number);
  if (answer.headers.get("ETag") === tag && from === size && to + 1 === total) return answer;
  await answer.body?.cancel();
  return null;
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
    const stall = new AbortController();
    const watch = () => setTimeout(() => stall.abort(), STALL_MS);
    let timer = watch();
    const write = (piece: Uint8Array<ArrayBuffer>) => {
      clearTimeout(timer);
      timer = watch();
      this.parts.push(piece);
      this.size += piece.length;
      if (this.size - this.batched > BATCH_BYTES) {
        [this.parts, this.batched] = [[new Blob(this.parts)], this.size];
      }
    };
    try {
      await body?.pipeTo(new WritableStream({ write }), { signal: stall.signal });
    } finally {
      clearTimeout(timer);
    }
    return new Blob(this.parts, { type: this.type });
  }
}
