import type { components } from "./schema";

export type Scanner = components["schemas"]["Scanner"];
export type Settings = components["schemas"]["Settings"];
export type SettingsChange = components["schemas"]["SettingsChange"];

/** The server answered, and said no. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }
}

/** The REST API and the live socket. Addresses are relative, so a proxy may add a prefix. */
export class Server {
  constructor(private readonly key: string) {}

  scanners(): Promise<Scanner[]> {
    return this.request("scanners", { signal: AbortSignal.timeout(5000) });
  }

  configure(id: string, change: SettingsChange): Promise<Scanner> {
    return this.request(`scanners/${id}/settings`, {
      method: "PATCH",
      body: JSON.stringify(change),
    });
  }

  watch(id: string): WebSocket {
    const url = new URL(`api/v1/scanners/${id}/live`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = new WebSocket(url, ["axicon", `key.${this.key}`]);
    socket.binaryType = "arraybuffer";
    return socket;
  }

  private async request<T>(route: string, options: RequestInit): Promise<T> {
    const response = await fetch(`api/v1/${route}`, {
      ...options,
      headers: { Authorization: `Bearer ${this.key}`, "Content-Type": "application/json" },
    });
    if (response.ok) return response.json();
    const body = await response.json().catch(() => null);
    throw new Refusal(response.status, body?.detail ?? `The server answered ${response.status}.`);
  }
}
