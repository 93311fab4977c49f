import type { components } from "./schema";

type Schemas = components["schemas"];
export type BinItem = Schemas["BinItem"];
export type Job = Schemas["Job"];
export type NewRecording = Partial<Schemas["NewRecording"]>;
export type Note = Schemas["Note"];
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

/** The server answered, and said no. `missing` names the option that an upload needs. */
export class Refusal extends Error {
  readonly missing: string | null;

  constructor(
    readonly status: number,
    body: Partial<Schemas["Refusal"]> | null,
  ) {
    super(body?.detail ?? `The server answered ${status}.`);
    this.missing = body?.missing ?? null;
  }
}

/** What to tell the user about a request that failed. */
export function explain(cause: unknown): string {
  return cause instanceof Refusal ? cause.message : "The server did not answer.";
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

/** The REST API and the live socket. Addresses are relative, so a proxy may add a prefix. */
export class Server {
  constructor(private readonly key: string) {}

  async get<T>(route: string, query: Query = {}): Promise<T> {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    return (await this.request(route + queryText(query), { signal })).json();
  }

  async send<T = void>(method: string, route: string, body?: object): Promise<T> {
    const response = await this.request(route, { method, body: body && JSON.stringify(body) });
    return response.status === 204 ? (undefined as T) : response.json();
  }

  async bytes(route: string, query: Query = {}): Promise<ArrayBuffer> {
    return (await this.request(route + queryText(query))).arrayBuffer();
  }

  /** Save an answer as a file. A plain link could not carry the key. */
  async download(route: string, query: Query = {}): Promise<void> {
    const response = await this.request(route + queryText(query));
    const name = /UTF-8''(.*)/.exec(response.headers.get("Content-Disposition") ?? "")?.[1];
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await response.blob());
    link.download = decodeURIComponent(name ?? "");
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }

  /** Stream a file from disk. `fetch` cannot report its progress. */
  upload<T>(route: string, file: File, onProgress: (sent: number) => void, signal: AbortSignal) {
    return new Promise<T>((resolve, reject) => {
      const request = new XMLHttpRequest();
      request.open("POST", `api/v1/${route}`);
      request.setRequestHeader("Authorization", `Bearer ${this.key}`);
      request.responseType = "json";
      request.upload.onprogress = ({ loaded }) => onProgress(loaded);
      request.onerror = request.onabort = reject;
      request.onload = () => {
        if (request.status < 300) resolve(request.response);
        else reject(new Refusal(request.status, request.response));
      };
      signal.onabort = () => request.abort();
      request.send(file);
    });
  }

  watch(id: string): WebSocket {
    const url = new URL(`api/v1/scanners/${id}/live`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = new WebSocket(url, ["axicon", `key.${this.key}`]);
    socket.binaryType = "arraybuffer";
    return socket;
  }

  private async request(route: string, options: RequestInit = {}): Promise<Response> {
    const response = await fetch(`api/v1/${route}`, {
      ...options,
      headers: { Authorization: `Bearer ${this.key}`, "Content-Type": "application/json" },
    });
    if (response.ok) return response;
    throw new Refusal(response.status, await response.json().catch(() => null));
  }
}
