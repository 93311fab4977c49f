const STORED = "axicon.key";
const PATTERN = /^[\w.~-]+$/;

/** Take the key from the link's fragment, which no server logs, or from an earlier visit. */
export function findKey(): string | null {
  const linked = new URLSearchParams(location.hash.slice(1)).get("key");
  if (linked !== null) history.replaceState(null, "", location.pathname + location.search);
  const key = linked ?? attempt(() => localStorage.getItem(STORED));
  return key && PATTERN.test(key) ? key : null;
}

/** Keep a key that the server has accepted, so that a reload works. */
export function rememberKey(key: string): void {
  attempt(() => localStorage.setItem(STORED, key));
}

/** A browser may be set to forbid storage. */
function attempt<T>(action: () => T): T | null {
  try {
    return action();
  } catch {
    return null;
  }
}
