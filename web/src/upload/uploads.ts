import {
  explain,
  type Query,
  queryText,
  type Recording,
  Refusal,
  type Server,
  type ServerLimits,
  type Study,
} from "../api/server";
import { bytes, today } from "../format";

/** Where one drop's files go. With no `studyId`, the first of them makes a study. */
interface Target {
  studyId: string | null;
}

export interface Upload {
  id: number;
  file: File;
  target: Target;
  options: Query;
  state: "waiting" | "sending" | "done" | "failed";
  sent: number;
  message: string;
  /** The option that the file needs. */
  missing: string | null;
  stop: AbortController;
}

/** Sends files one at a time, whichever page is shown, and has each reconstructed. */
export class Uploads {
  items: Upload[] = [];
  onChange = () => {};
  private count = 0;
  private queue = Promise.resolve();

  constructor(private readonly server: Server) {
    addEventListener("beforeunload", (event) => {
      if (this.items.some(({ state }) => state === "sending")) event.preventDefault();
    });
  }

  add(files: File[], studyId: string | null): void {
    const target = { studyId };
    for (const file of files) this.enqueue(file, target, {});
  }

  /** Send a file again, with a value that it lacked. */
  retry(upload: Upload, options: Query = {}): void {
    this.dismiss(upload);
    this.enqueue(upload.file, upload.target, { ...upload.options, ...options });
  }

  dismiss(upload: Upload): void {
    upload.stop.abort();
    this.items = this.items.filter((item) => item !== upload);
    this.onChange();
  }

  private enqueue(file: File, target: Target, options: Query): void {
    const fresh = { sent: 0, message: "", missing: null, stop: new AbortController() };
    const upload: Upload = { id: this.count++, file, target, options, state: "waiting", ...fresh };
    this.items.push(upload);
    this.onChange();
    this.queue = this.queue.then(() => this.send(upload));
  }

  private async send(upload: Upload): Promise<void> {
    const { server } = this;
    const { file, target, stop } = upload;
    const update = (change: Partial<Upload>) => {
      Object.assign(upload, change);
      this.onChange();
    };
    let made: Study | null = null;
    try {
      update({ state: "sending" });
      const limit = (await server.get<ServerLimits>("limits")).max_upload;
      if (file.size > limit) {
        const detail = `It is ${bytes(file.size)}, and the server's limit is ${bytes(limit)}.`;
        throw new Refusal(413, { detail });
      }
      if (!target.studyId) {
        const title = file.name.replace(/(?<=.)\.[^.]*$/, "");
        made = await server.send<Study>("POST", "studies", { title, date: today() });
      }
      stop.signal.throwIfAborted();
      const studyId = target.studyId ?? made?.id;
      const route = `studies/${studyId}/recordings${queryText({ ...upload.options, name: file.name })}`;
      const { id, study_id } = await server.upload<Recording>(
        route,
        file,
        (sent) => update({ sent }),
        stop.signal,
      );
      target.studyId = study_id;
      const message = await server.send("POST", "jobs", { recording_id: id }).then(
        () => "",
        (cause) => `It is stored, but was not reconstructed. ${explain(cause)}`,
      );
      update({ state: "done", message });
    } catch (cause) {
      const missing = cause instanceof Refusal ? cause.missing : null;
      if (made) await this.unmake(made.id).catch(() => {});
      update({ state: "failed", message: explain(cause), missing });
    }
  }

  /** Erase a study that was made for a file, unless something has reached it after all. */
  private async unmake(id: string): Promise<void> {
    const { recordings, notes } = await this.server.get<Study>(`studies/${id}`);
    if (recordings.length || notes.length) return;
    await this.server.send("DELETE", `studies/${id}`);
    await this.server.send("DELETE", `bin/${id}`);
  }
}
