import { isCut, pauseAfter } from "../api/retry";
import {
  type Description,
  explain,
  type Imported,
  type Preview,
  Refusal,
  type Server,
  type ServerLimits,
} from "../api/server";
import { bytes, today } from "../format";
import { type Draft, EMPTY_DRAFT, inherit, optionsOf, ownAnswers, unreadable } from "./draft";
import { pairFiles } from "./pairing";
import { discardUpload, Transfer, type UnfinishedUpload } from "./transfer";

/** The server keeps 16 imports under review for a person, and drops the oldest for the next. */
const MAX_STAGED = 8;
/** With the pauses between them, these take about two minutes. */
const MOST_TRIES_TO_STORE = 44;

/** Where one drop's files go. With no `studyId`, the first of them makes a study. */
interface Target {
  studyId: string | null;
}

export interface Upload {
  id: number;
  file: File;
  /** A TOML or JSON file that was dropped with it. */
  description?: File;
  /** Why that cannot be used. */
  descriptionFault?: string;
  target: Target;
  state: "waiting" | "sending" | "review" | "storing" | "done" | "failed" | "unused";
  draft: Draft;
  /** It is stored with these answers as soon as it is on the server, with no review. */
  accepted?: { answers: Description; overrule: boolean };
  /** The import step was closed, and opens again only when that is asked for. */
  postponed?: boolean;
  /** The server dropped its review, so it was offered again, and has not been read since. */
  resent?: boolean;
  transfer: Transfer;
  sent: number;
  /** The link is down. It goes on by itself once that is back. */
  isCut?: boolean;
  message: string;
  /** Its id on the server, while it is under review. */
  staged?: string;
  studyId?: string;
  stop: AbortController;
}

export const isPending = ({ state }: Upload) => ["waiting", "sending", "review"].includes(state);

/** Sends files one at a time, whichever page is shown. Each is reviewed before it is stored. */
export class Uploads {
  items: Upload[] = [];
  /** What an earlier page left on the server. Each goes on if its file is chosen again. */
  unfinished: UnfinishedUpload[] = [];
  onChange = () => {};
  private count = 0;
  private sending = false;
  /** Files are stored in turn, since the first of a drop makes the study for the rest. */
  private storing = Promise.resolve();
  private opened?: Upload;

  constructor(readonly server: Server) {
    addEventListener("beforeunload", (event) => {
      if (this.items.some((item) => isPending(item) || item.state === "storing")) {
        event.preventDefault();
      }
    });
  }

  /** The file in the import step. It stays there when others come up, and while it is sent again. */
  get reviewed(): Upload | undefined {
    const isOpen = (item: Upload) => item === this.opened && isPending(item) && !item.accepted;
    const ready = this.items.filter(
      (item) => !item.postponed && (item.state === "review" || isOpen(item)),
    );
    this.opened = ready.find((item) => item === this.opened) ?? ready[0];
    return this.opened;
  }

  /** No more can be sent until one is stored or discarded. */
  get isFull(): boolean {
    return this.items.filter(({ staged }) => staged).length >= MAX_STAGED;
  }

  async add(files: File[], studyId: string | null): Promise<void> {
    const [target, { pairs, unused }] = [{ studyId }, await pairFiles(files)];
    const add = (fields: Pick<Upload, "file" | "state"> & Partial<Upload>) => {
      const stop = new AbortController();
      const transfer = new Transfer(this.server, fields.file, stop.signal);
      const fresh = { draft: EMPTY_DRAFT, sent: 0, message: "", stop, transfer };
      this.items.push({ id: this.count++, target, ...fresh, ...fields });
    };
    for (const file of unused) {
      const message = "This description is not used. Name it after the file that it describes.";
      add({ file, state: "unused", message });
    }
    for (const pair of pairs) add({ ...pair, state: "waiting" });
    this.changed();
  }

  async findUnfinished(): Promise<void> {
    const found = await this.server.get<UnfinishedUpload[]>("uploads").catch(() => []);
    this.unfinished = found.filter(({ id }) => !this.isTaken(id));
    this.onChange();
  }

  /** Stop showing an unfinished upload, which stays on the server unless it is to be discarded. */
  forget(id: string, { discard }: { discard: boolean }): void {
    if (discard) discardUpload(id);
    this.unfinished = this.unfinished.filter((earlier) => earlier.id !== id);
    this.onChange();
  }

  /** Send what the server lacks of a file. It keeps its answers. */
  retry(upload: Upload): void {
    this.update(upload, { state: "waiting", sent: 0, message: "", resent: false });
  }

  dismiss(...uploads: Upload[]): void {
    for (const upload of uploads) {
      upload.stop.abort();
      upload.transfer.discard();
    }
    this.items = this.items.filter((item) => !uploads.includes(item));
    this.changed();
  }

  /** Close the import step. Every file keeps its place and its answers. */
  postpone(): void {
    for (const item of this.items) item.postponed = !item.accepted;
    this.changed();
  }

  /** Open the import step for a file, and after it for the rest of its drop. */
  review(upload: Upload): void {
    for (const item of [upload, ...this.siblings(upload)]) item.postponed = false;
    this.opened = upload;
    this.changed();
  }

  answer(upload: Upload, change: (draft: Draft) => Draft): void {
    this.update(upload, { draft: change(upload.draft), message: "" });
  }

  ignoreDescription(upload: Upload): void {
    this.update(upload, { description: undefined, descriptionFault: undefined });
  }

  /** The other files of its drop that nobody has yet said to store. */
  siblings(upload: Upload): Upload[] {
    return this.items.filter(
      (item) =>
        item !== upload && item.target === upload.target && isPending(item) && !item.accepted,
    );
  }

  /** Say how a file reads. */
  async preview(upload: Upload, options: Description): Promise<Preview> {
    try {
      const route = `imports/${upload.staged}/preview`;
      const preview = await this.server.send<Preview>("POST", route, { options });
      upload.resent = false;
      return preview;
    } catch (cause) {
      if (upload.state === "review") this.resendIfGone(upload, cause);
      throw cause;
    }
  }

  /** Store a file that was reviewed. */
  accept(upload: Upload): void {
    this.store(upload);
  }

  /** Store the rest of its drop too, each with its own description and this file's answers. */
  acceptAll(upload: Upload, overrule: boolean): void {
    const [answers, siblings] = [ownAnswers(upload.draft), this.siblings(upload)];
    this.store(upload);
    for (const item of siblings) {
      // A change to a description that they share is meant for them all.
      item.accepted = { answers, overrule: overrule || item.description === upload.description };
      if (item.state === "review") this.storeOrReview(item);
    }
  }

  private update(upload: Upload, change: Partial<Upload>): void {
    Object.assign(upload, change);
    this.changed();
  }

  private isTaken(id: string): boolean {
    return this.items.some(({ transfer }) => transfer.id === id);
  }

  private changed(): void {
    this.unfinished = this.unfinished.filter(({ id }) => !this.isTaken(id));
    this.onChange();
    const next = this.items.find(({ state }) => state === "waiting");
    if (!next || this.sending || this.isFull) return;
    this.sending = true;
    void this.send(next).then(() => {
      this.sending = false;
      this.changed();
    });
  }

  private async send(upload: Upload): Promise<void> {
    const { file, stop } = upload;
    try {
      this.update(upload, { state: "sending" });
      // With the server away, the transfer waits for it, and is then refused in the same way.
      const limits = await this.server.get<ServerLimits>("limits").catch(() => null);
      const limit = limits?.max_upload ?? Infinity;
      if (file.size > limit) {
        const detail = `It is ${bytes(file.size)}, and the server's limit is ${bytes(limit)}.`;
        throw new Refusal(413, { detail });
      }
      const staged = await upload.transfer.send({
        isTaken: (id) => this.isTaken(id),
        onProgress: (sent) => this.update(upload, { sent, isCut: false }),
        onCut: () => this.update(upload, { isCut: true }),
      });
      stop.signal.throwIfAborted();
      upload.staged = staged.id;
      if (staged.is_study) return this.store(upload, true);
      await this.readDescription(upload);
      stop.signal.throwIfAborted();
      this.storeOrReview(upload);
    } catch (cause) {
      this.fail(upload, cause);
    }
  }

  private async readDescription(upload: Upload): Promise<void> {
    if (!upload.description) return;
    const data = new Uint8Array(await upload.description.arrayBuffer());
    const body = { description: btoa(String.fromCharCode(...data)) };
    try {
      const route = `imports/${upload.staged}/preview?read_file=false`;
      const { options } = await this.server.send<Preview>("POST", route, body);
      upload.draft = { ...upload.draft, described: options };
      const isEmpty = Object.values(options).every((value) => value === null);
      upload.descriptionFault = isEmpty ? "It is empty: it gives no values." : undefined;
    } catch (cause) {
      if (!(cause instanceof Refusal && cause.status === 422)) throw cause;
      // A description is in SI units, so its refusal stays in them.
      upload.descriptionFault = cause.message;
    }
  }

  private storeOrReview(upload: Upload): void {
    const { accepted } = upload;
    if (accepted) upload.draft = inherit(upload.draft, accepted.answers, accepted.overrule);
    if (accepted && !upload.descriptionFault && !unreadable(upload.draft).length)
      this.store(upload);
    else this.update(upload, { state: "review", accepted: undefined });
  }

  private store(upload: Upload, isStudy = false): void {
    const options = isStudy ? {} : optionsOf(upload.draft);
    // Should it have to be sent again, it needs no second review.
    const accepted = { answers: upload.draft.inherited, overrule: true };
    this.update(upload, { state: "storing", message: "", accepted, postponed: false });
    this.storing = this.storing.then(async () => {
      const { server } = this;
      const how = { options, study_id: upload.target.studyId, date: today() };
      try {
        const made = await this.askToStore(upload, how);
        upload.transfer.discard();
        let message = "";
        if (made.recording_id) {
          upload.target.studyId = made.study_id;
          await server.send("POST", "jobs", { recording_id: made.recording_id }).catch((cause) => {
            message = `It is stored, but was not reconstructed. ${explain(cause)}`;
          });
        }
        this.update(upload, { state: "done", message, staged: undefined, studyId: made.study_id });
      } catch (cause) {
        if (!isStudy && cause instanceof Refusal && cause.status === 422) {
          this.update(upload, { state: "review", message: explain(cause), accepted: undefined });
        } else if (!this.resendIfGone(upload, cause)) this.fail(upload, cause);
      }
    });
  }

  /** The server stores a file only once, however often the same request comes. */
  private async askToStore(upload: Upload, how: object): Promise<Imported> {
    for (let failures = 0; ; failures++) {
      try {
        return await this.server.send<Imported>("POST", `imports/${upload.staged}/accept`, how);
      } catch (cause) {
        if (!isCut(cause) || failures >= MOST_TRIES_TO_STORE) throw cause;
        upload.resent = false;
        await pauseAfter(failures);
      }
    }
  }

  /** A review ends after an hour, at a restart, and to make room for another tab's. */
  private resendIfGone(upload: Upload, cause: unknown): boolean {
    const gone = cause instanceof Refusal && cause.status === 404 && !upload.resent;
    if (gone) this.update(upload, { state: "waiting", sent: 0, resent: true, staged: undefined });
    return gone;
  }

  /** The server keeps what it has until the file is dismissed, so another try sends only the rest. */
  private fail(upload: Upload, cause: unknown): void {
    this.update(upload, { state: "failed", message: explain(cause), staged: undefined });
  }
}
