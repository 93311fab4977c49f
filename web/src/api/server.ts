import { readWhole } from "./download";
import { Refusal } from "./refusal";
import type { components } from "./schema";
import { inViewerUnits } from "./units";

type Schemas = components["schemas"];
export type AuditEntry = Schemas["AuditEntry"];
export type Control = Schemas["Control"];
export type ControlNotice = Schemas["ControlNotice"];
export type Group = Schemas["Group"];
export type Invitation = Schemas["Invitation"];
export type Key = Schemas["Key"];
export type Me = Schemas["Me"];
export type Measured = Schemas["Measured"];
export type Measurement = Schemas["Measurement"];
export type Shape = Schemas["Shape"];
export type Member = Schemas["Member"];
export type Redeemed = Schemas["Redeemed"];
export type User = Schemas["User"];
export type BinItem = Schemas["BinItem"];
export type Description = Schemas["Description"];
export type Export = Schemas["Export"];
export type Import = Schemas["Import"];
export type Imported = Schemas["Imported"];
export type Preset = Schemas["Preset"];
export type Limits = Schemas["Limits"];
export type Plan = Schemas["Plan"];
export type Part = Settings["chain"][number];
export type Sweep = Omit<
  Settings,
  "part" | "depth" | "sound_speed" | "method" | "f_number" | "apodization" | "motion" | "processing"
>;
export type Preview = Schemas["Preview"];
export type PresetKind = Schemas["NewPreset"]["kind"];
export type Job = Schemas["Job"];
export type NewRecording = Partial<Schemas["NewRecording"]>;
export type Note = Schemas["Note"];
export type Motion = Schemas["Motion"];
export type Mode = Motion["mode"];
export type Processing = Schemas["Processing"];
export type Recipe = Required<Schemas["Recipe"]>;
export type Recorder = Schemas["Recorder"];
export type Recording = Schemas["Recording"];
export type Result = Schemas["Result"];
export type Scanner = Schemas["Scanner"];
export type ServerLimits = Schemas["ServerLimits"];
export type Settings = Schemas["Settings"];
export type SettingsChange = Schemas["SettingsChange"];
export type Study = Schemas["Study"];
export type StudyPage = Schemas["StudyPage"];
export type StudySummary = Schemas["StudySummary"];

export type Query = Record<string, string | number | number[] | null | undefined>;

export { Refusal };

/** What to tell the user about a request that failed. */
export function explain(cause: unknown): string {
  return cause instanceof Refusal ? inViewerUnits(cause.message) : "The server did not answer.";
}

/** Leave out what is empty. */
export function queryText(query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? ""].flat().map((part) => [name, String(part)]),
  );
  const text = new URLSearchParams(pairs.filter(([, value]) => value)).toString();
  return text && `?${text}`;
}

const PATIENCE_MS = 10_000;
const BUSY_PATIENCE_MS = 90_000;
const HELD_BYTES = 200e6;

/** The REST API and the live socket. Addresses are relative, so a proxy may add a prefix. */
export class Server {
  private readonly credentials: Record<string, string>;

  /** With a study's `link` it acts as that link. Otherwise the cookie says who is asking. */
  constructor(readonly link: string | null = null) {
    this.credentials = link ? { Authorization: `Bearer ${link}` } : {};
  }

  async get<T>(route: string, query: Query = {}): Promise<T> {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    return (await this.request(route + queryText(query), { signal })).json();
  }

  async send<T = void>(method: string, route: string, body?: object): Promise<T> {
    const response = await this.request(route, { method, body: body && JSON.stringify(body) });
    return response.status === 204 ? (undefined as T) : response.json();
  }

  /** With a `body`, it is a POST. */
  async bytes(route: string, query: Query = {}, body?: object): Promise<ArrayBuffer> {
    const options = body && { method: "POST", body: JSON.stringify(body) };
    return (await this.request(route + queryText(query), options)).arrayBuffer();
  }

  /**
   * Save an answer as a file, or throw its refusal. A large one is then left to the browser, which
   * streams it to disk but cannot carry a link's key.
   */
  async download(route: string, query: Query = {}): Promise<void> {
    const ask = (headers = {}) => this.request(route + queryText(query), { headers });
    const response = await ask();
    const name = /UTF-8''(.*)/.exec(response.headers.get("Content-Disposition") ?? "")?.[1];
    const anchor = document.createElement("a");
    if (this.link || Number(response.headers.get("Content-Length") ?? Infinity) < HELD_BYTES) {
      anchor.href = URL.createObjectURL(await readWhole(response, ask));
      setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
    } else {
      await response.body?.cancel();
      anchor.href = response.url;
    }
    anchor.download = decodeURIComponent(name ?? "");
    anchor.click();
  }

  watch(id: string): WebSocket {
    const url = new URL(`api/v1/scanners/${id}/live`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = new WebSocket(url);
    socket.binaryType = "arraybuffer";
    return socket;
  }

  /** A server that is only busy says when to ask again, and has then done nothing yet. */
  private async request(route: string, options: RequestInit = {}): Promise<Response> {
    const deadline = Date.now() + BUSY_PATIENCE_MS;
    for (;;) {
      const response = await fetch(`api/v1/${route}`, {
        ...options,
        headers: { ...options.headers, ...this.credentials, "Content-Type": "application/json" },
      });
      if (response.ok) return response;
      const refusal = new Refusal(response.status, await response.json().catch(() => null));
      const seconds = response.status === 503 ? Number(response.headers.get("Retry-After")) : 0;
      if (!(seconds > 0) || Date.now() > deadline) throw refusal;
      // At random, or all that were refused together would return together.
      await new Promise((resolve) => setTimeout(resolve, seconds * (1000 + 500 * Math.random())));
      if (options.signal?.aborted) throw refusal;
    }
  }
}
