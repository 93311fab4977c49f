import { DetailedError, Upload as TusUpload } from "tus-js-client";
import { isCut, pauseAfter } from "../api/retry";
import type { components } from "../api/schema";
import { type Import, Refusal, type Server } from "../api/server";

export type UnfinishedUpload = components["schemas"]["UnfinishedUpload"];

const REQUEST_SIZE = 16 << 20;
/** A dead link gives no error, so a request that moves nothing for this long is sent again. */
const STALL_MS = 30_000;
const HASH_DIFFERS = 460;
const MOST_BEGINNINGS = 3;

const address = (route: string) => new URL(`api/v1/${route}`, location.href).href;

export interface Watcher {
  /** Whether another file on this page is using that upload. */
  isTaken(id: string): boolean;
  onProgress(sent: number): void;
  /** The link is down, and is being tried again. */
  onCut(): void;
}

/** One file on its way by the tus protocol. It takes up whatever the server already has of it. */
export class Transfer {
  /** The upload's id on the server. */
  id?: string;
  private hash?: Promise<string>;

  constructor(
    private readonly server: Server,
    private readonly file: File,
    private readonly signal: AbortSignal,
  ) {}

  /** Try until the server has checked the file's hash and holds it for review, or refuses it. */
  async send(watcher: Watcher): Promise<Import> {
    const unfit = new Set<string | undefined>();
    for (let failures = 0; ; failures++) {
      try {
        this.signal.throwIfAborted();
        this.id ??= await this.findEarlier((id) => unfit.has(id) || watcher.isTaken(id));
        const hash = this.startHashing();
        await this.sendRest((sent) => {
          failures = 0;
          watcher.onProgress(sent);
        });
        const whole = { sha256: await hash };
        return await this.server.send<Import>("POST", `uploads/${this.id}/finish`, whole);
      } catch (cause) {
        this.signal.throwIfAborted();
        if (cause instanceof Refusal && [404, HASH_DIFFERS].includes(cause.status)) {
          const wasBegun = this.id !== undefined;
          unfit.add(this.id);
          this.id = undefined;
          if (wasBegun && unfit.size < MOST_BEGINNINGS) continue;
        }
        if (!isCut(cause)) throw cause;
        // A file that has changed fails just as a link does.
        await this.file
          .slice(0, 1)
          .arrayBuffer()
          .catch(() => Promise.reject(unreadable()));
        watcher.onCut();
        await pauseAfter(failures);
      }
    }
  }

  /** Free what the server holds of it. */
  discard(): void {
    if (this.id) discardUpload(this.id);
    this.id = undefined;
  }

  /** The file only seems the same by this, and its hash settles that at the end. */
  private async findEarlier(isExcluded: (id: string) => boolean): Promise<string | undefined> {
    const { name, size, lastModified } = this.file;
    const asKept = name.trim().split(/\s+/).join(" ");
    return (await this.server.get<UnfinishedUpload[]>("uploads")).find(
      (earlier) =>
        earlier.name === asKept &&
        earlier.size === size &&
        earlier.modified === String(lastModified) &&
        !isExcluded(earlier.id),
    )?.id;
  }

  private startHashing(): Promise<string> {
    if (this.hash) return this.hash;
    const worker = new Worker(new URL("./hashing.worker.ts", import.meta.url), { type: "module" });
    const hash = new Promise<string>((resolve, reject) => {
      worker.onmessage = ({ data }) => (data ? resolve(data) : reject(unreadable()));
      worker.onerror = reject;
      this.signal.addEventListener("abort", reject);
      worker.postMessage(this.file);
    });
    hash.catch(() => (this.hash = undefined)).finally(() => worker.terminate());
    this.hash = hash;
    return hash;
  }

  private sendRest(onProgress: (sent: number) => void): Promise<void> {
    const { file, signal } = this;
    const ended = new AbortController();
    let stall: ReturnType<typeof setTimeout> | undefined;
    signal.throwIfAborted();
    return new Promise<void>((resolve, reject) => {
      const upload = new TusUpload(file, {
        // Given both, the library would begin anew whenever a proxy says that the server is away.
        ...(this.id
          ? { uploadUrl: address(`uploads/${this.id}`) }
          : { endpoint: address("uploads") }),
        metadata: { filename: file.name, modified: String(file.lastModified) },
        chunkSize: REQUEST_SIZE,
        retryDelays: null,
        storeFingerprintForResuming: false,
        onUploadUrlAvailable: () => {
          this.id = upload.url?.split("/").pop();
        },
        onProgress: (sent) => {
          watchForStall();
          onProgress(sent);
        },
        onSuccess: () => resolve(),
        onError: (error) => reject(asRefusal(error)),
      });
      const giveUp = () => {
        void upload.abort();
        reject(new Error("The upload has stopped."));
      };
      const watchForStall = () => {
        clearTimeout(stall);
        stall = setTimeout(giveUp, STALL_MS);
      };
      signal.addEventListener("abort", giveUp, { signal: ended.signal });
      watchForStall();
      upload.start();
    }).finally(() => {
      clearTimeout(stall);
      ended.abort();
    });
  }
}

/** If this fails, the upload expires anyway. */
export function discardUpload(id: string): void {
  TusUpload.terminate(address(`uploads/${id}`)).catch(() => {});
}

const unreadable = () =>
  new Refusal(400, { detail: "The file was changed, moved or deleted. Choose it again." });

function asRefusal(error: Error): Error {
  const answer = error instanceof DetailedError && error.originalResponse;
  if (!answer) return error;
  try {
    return new Refusal(answer.getStatus(), JSON.parse(answer.getBody()));
  } catch {
    return new Refusal(answer.getStatus(), null);
  }
}
