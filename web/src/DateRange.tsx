import type { Query } from "./api/server";
import { amend, type Route } from "./route";

/** Tie a field to a name in the address's query. A change also sets what is in `more`. */
export function bound(route: Route, name: string, more: Query = {}) {
  return {
    value: route.query[name] ?? "",
    onChange: ({ currentTarget }: { currentTarget: { value: string } }) =>
      amend(route, { ...more, [name]: currentTarget.value }),
  };
}

/** The filters `since` and `until`. */
export function DateRange({ bind }: { bind(name: string): ReturnType<typeof bound> }) {
  return (
    <>
      <label>
        From <input type="date" max="9999-12-31" {...bind("since")} />
      </label>
      <label>
        to <input type="date" max="9999-12-31" {...bind("until")} />
      </label>
    </>
  );
}
