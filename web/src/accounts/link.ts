import { useEffect, useState } from "preact/hooks";
import { explain, type Redeemed, Server } from "../api/server";

const STORED = "axicon.link";

export type Link =
  | { state: "none" | "checking" }
  | { state: "refused"; message: string }
  | ({ state: "redeemed"; secret: string } & Redeemed);

/** The server's address as this page reached it, with any path that it is under. */
export function ownAddress(): string {
  return new URL(".", location.href).href.slice(0, -1);
}

/**
 * The address of a link: the server's `--url` if it has one, since this page may have come through
 * a tunnel. Its secret lies in the fragment, which reaches no server's log.
 */
export function linkFor({ link, secret }: { link: string | null; secret: string | null }): string {
  return link ?? `${ownAddress()}/#key=${secret}`;
}

/** Take the secret out of the address, and so out of the history. */
function takeSecret(): string | null {
  const secret = /^#key=(.*)/.exec(location.hash)?.[1];
  if (secret !== undefined) history.replaceState(null, "", location.pathname + location.search);
  return secret ?? null;
}

/** A study's link is kept for this tab, so that a reload works. */
function remember(secret: string | null): void {
  try {
    if (secret) sessionStorage.setItem(STORED, secret);
    else sessionStorage.removeItem(STORED);
  } catch {
    // A browser may be set to forbid storage.
  }
}

function recall(): string | null {
  try {
    return location.hash.startsWith("#/studies/") ? sessionStorage.getItem(STORED) : null;
  } catch {
    return null;
  }
}

/** The link that this page was opened with, and a function that is done with it. */
export function useLink(): [Link, () => void] {
  const [link, setLink] = useState<Link>({ state: "checking" });
  useEffect(() => {
    async function follow(secret: string | null) {
      remember(null);
      if (secret === null) return setLink({ state: "none" });
      setLink({ state: "checking" });
      try {
        const redeemed = await new Server().send<Redeemed>("POST", "auth/redeem", { secret });
        if (redeemed.kind === "link") remember(secret);
        setLink({ state: "redeemed", secret, ...redeemed });
      } catch (cause) {
        setLink({ state: "refused", message: explain(cause) });
      }
    }
    const again = () => location.hash.startsWith("#key=") && follow(takeSecret());
    void follow(takeSecret() ?? recall());
    addEventListener("hashchange", again);
    return () => removeEventListener("hashchange", again);
  }, []);
  return [link, () => setLink({ state: "none" })];
}
