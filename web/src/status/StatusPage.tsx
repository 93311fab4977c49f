import type { Server } from "../api/server";
import { Header } from "../Header";

export function StatusPage(_: { server: Server }) {
  return <Header alone page="status" />;
}
