import type { ComponentChildren } from "preact";
import { linkTo } from "./route";

const PAGES = { "": "Live", studies: "Studies", bin: "Bin" };

interface Props {
  /** The page that is shown. With none, there is nowhere to go. */
  page?: keyof typeof PAGES;
  /** It has the whole width, with no console beside it. */
  alone?: boolean;
  children?: ComponentChildren;
}

export function Header({ page, alone, children }: Props) {
  return (
    <header class={alone ? "alone" : undefined}>
      <h1>Axicon</h1>
      {page !== undefined && (
        <nav>
          {Object.entries(PAGES).map(([path, name]) => (
            <a key={path} href={linkTo(path)} aria-current={path === page ? "page" : undefined}>
              {name}
            </a>
          ))}
        </nav>
      )}
      {children}
    </header>
  );
}
