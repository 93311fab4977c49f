import { useEffect, useState } from "preact/hooks";
import { type Query, queryText } from "./api/server";

/** Where the user is. It lies in the address's fragment, so a link or a reload comes back to it. */
export interface Route {
  page: string;
  id: string;
  query: Record<string, string>;
}

export function linkTo(path: string, query: Query = {}): string {
  return `#/${path}${queryText(query)}`;
}

/** Change the query, with no new entry in the history. A `frame` lasts only until the next change. */
export function amend({ page, id, query }: Route, change: Query): void {
  location.replace(linkTo(id ? `${page}/${id}` : page, { ...query, frame: null, ...change }));
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  const [, page = "", id = "", query = ""] = /^#\/(\w*)\/?(\w*)\??(.*)/.exec(hash) ?? [];
  return { page, id, query: Object.fromEntries(new URLSearchParams(query)) };
}
