import {
  type Description,
  explain,
  type Import,
  type Imported,
  queryText,
  Refusal,
  type Server,
  type ServerLimits,
} from "../api/server";
import { bytes, today } from "../format";

/** Where one drop's files go. With no `studyId`, the first of them makes a study. */
interface Target {
  studyId: string | null;
}

export interface Upload {
  id: number;
  file: File;
  /** A TOML or JSON file that was dropped with it. */
  description?: File;
  target: Target;
  state: "waiting" | "sending" | "review" | "storing" | "done" | "failed";
  sent: number;
  message: string;
  /** Its id on the server, while it is under review. */
  staged?: string;
  studyId?: string;
  stop: AbortController;
}

const stem = (name: string) => name.replace(/(?<=.)\.[^.]*$/, "").toLowerCase();
const describes = ({ name, size }: File) => /\.(toml|json)$/i.test(name) && size < 40_000;

/** Sends files one at a time, whichever page is shown. Each is reviewed before it is stored. */
export class Uploads {
  items: Upload[] = [];
  onChange = () => {};
  private count = 0;
  private queue = Promise.resolve();
  /** Answers that hold for the rest of a drop. */
  private readonly standing = new WeakMap<Target, Description>();

  constructor(readonly server: Server) {
    addEventListener("beforeunload", (event) => {
      if (this.items.some(({ state }) => !["done", "failed"].includes(state))) {
        event.preventDefault();
      }
    });
  }

  add(files: File[], studyId: string | null): void {
    const [target, texts] = [{ studyId }, files.filter(describes)];
    const echoes = files.filter((file) => !describes(file));
    for (const file of echoes.length ? echoes : files) {
      const own = texts.find(({ name }) => [file.name, stem(file.name)].some(sameAs(stem(name))));
      this.enqueue(file, target, own ?? (texts.length === 1 ? texts[0] : undefined));
    }
  }

  retry(upload: Upload): void {
    this.dismiss(upload);
    this.enqueue(upload.file, upload.target, upload.description);
  }

  dismiss(upload: Upload): void {
    upload.stop.abort();
    if (upload.staged) void this.server.send("DELETE", `imports/${upload.staged}`).catch(() => {});
    this.items = this.items.filter((item) => item !== upload);
    this.onChange();
  }

  /** The other files of its drop that are still to be stored. */
  siblings(upload: Upload): Upload[] {
    const pending = ["waiting", "sending", "review"];
    return this.items.filter(
      (item) => item !== upload && item.target === upload.target && pending.includes(item.state),
    );
  }

  /** Store a file that was reviewed, and perhaps the rest of its drop in the same way. */
  accept(upload: Upload, options: Description, rest: boolean): void {
    if (rest) this.standing.set(upload.target, options);
    for (const item of [upload, ...(rest ? this.siblings(upload) : [])]) {
      if (item.state !== "review") continue;
      this.update(item, { state: "storing", message: "" });
      this.queue = this.queue.then(() => this.store(item, options));
    }
  }

  private update(upload: Upload, change: Partial<Upload>): void {
    Object.assign(upload, change);
    this.onChange();
  }

  private enqueue(file: File, target: Target, description?: File): void {
    const fresh = { state: "waiting", sent: 0, message: "", stop: new AbortController() } as const;
    const upload: Upload = { id: this.count++, file, target, description, ...fresh };
    this.items.push(upload);
    this.onChange();
    this.queue = this.queue.then(() => this.send(upload));
  }

  private async send(upload: Upload): Promise<void> {
    const { file, target, stop } = upload;
    try {
      this.update(upload, { state: "sending" });
      const limit = (await this.server.get<ServerLimits>("limits")).max_upload;
      if (file.size > limit) {
        const detail = `It is ${bytes(file.size)}, and the server's limit is ${bytes(limit)}.`;
        throw new Refusal(413, { detail });
      }
      stop.signal.throwIfAborted();
      const staged = await this.server.upload<Import>(
        `imports${queryText({ name: file.name })}`,
        file,
        (sent) => this.update(upload, { sent }),
        stop.signal,
      );
      const options = staged.is_study ? {} : this.standing.get(target);
      this.update(upload, { staged: staged.id, state: options ? "storing" : "review" });
      if (options) await this.store(upload, options, staged.is_study);
    } catch (cause) {
      this.update(upload, { state: "failed", message: explain(cause) });
    }
  }

  private async store(upload: Upload, options: Description, isStudy = false): Promise<void> {
    const { server } = this;
    const how = { options, study_id: upload.target.studyId, date: today() };
    try {
      const made = await server.send<Imported>("POST", `imports/${upload.staged}/accept`, how);
      let message = "";
      if (made.recording_id) {
        upload.target.studyId = made.study_id;
        await server.send("POST", "jobs", { recording_id: made.recording_id }).catch((cause) => {
          message = `It is stored, but was not reconstructed. ${explain(cause)}`;
        });
      }
      this.update(upload, { state: "done", message, staged: undefined, studyId: made.study_id });
    } catch (cause) {
      const again = !isStudy && cause instanceof Refusal && cause.status === 422;
      this.update(upload, { state: again ? "review" : "failed", message: explain(cause) });
    }
  }
}

function sameAs(wanted: string) {
  return (name: string) => name.toLowerCase() === wanted;
}
