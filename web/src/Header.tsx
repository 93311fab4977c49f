import type { ComponentChildren } from "preact";
import { useContext } from "preact/hooks";
import { Myself } from "./accounts/myself";
import { linkTo } from "./route";

const PAGES = {
  "": "Live",
  studies: "Studies",
  bin: "Bin",
  audit: "Log",
  status: "Status",
  account: "Account",
};

interface Props {
  /** The page that is shown. Someone who is not signed in has nowhere else to go. */
  page?: keyof typeof PAGES;
  /** It has the whole width, with no console beside it. */
  alone?: boolean;
  children?: ComponentChildren;
}

export function Header({ page, alone, children }: Props) {
  const me = useContext(Myself);
  return (
    <header class={alone ? "alone" : undefined}>
      <h1>Axicon</h1>
      {me && (
        <nav>
          {Object.entries(PAGES).map(([path, name]) => (
            <a key={path} href={linkTo(path)} aria-current={path === page ? "page" : undefined}>
              {path === "account" ? me.username : name}
            </a>
          ))}
        </nav>
      )}
      {children}
    </header>
  );
}
