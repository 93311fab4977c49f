import { useLayoutEffect, useState } from "preact/hooks";
import type { Screen } from "../display/screen";
import { counted } from "../format";
import { causeOf, HeldWarnings } from "./held";

/** Why the numbers may be wrong. It stays at the foot of the controls, so it moves none of them. */
export function Warnings({ warnings }: { warnings: string[] }) {
  if (!warnings.length) return null;
  return (
    <details class="warnings" open>
      <summary>{counted(warnings.length, "warning")}</summary>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it */}
      <ul aria-label="Warnings" tabIndex={0}>
        {warnings.map((warning) => (
          <li key={causeOf(warning)}>
            <strong>{causeOf(warning)}</strong>
            {warning.slice(causeOf(warning).length)}
          </li>
        ))}
      </ul>
    </details>
  );
}

/** The warnings of the frames on a screen. A frozen or stopped image keeps its own. */
export function LiveWarnings({ screen }: { screen: Screen }) {
  const [warnings, setWarnings] = useState<string[]>([]);
  useLayoutEffect(() => {
    const held = new HeldWarnings();
    return screen.watch(() => {
      const { frame } = screen;
      const own = [...(frame?.warnings ?? []), ...(frame?.maps?.warnings ?? [])];
      const shown = held.update(own, performance.now());
      setWarnings((old) => (old.join() === shown.join() ? old : shown));
    });
  }, [screen]);
  return <Warnings warnings={warnings} />;
}

/** Their causes alone, for a list. */
export function Causes({ warnings }: { warnings: string[] }) {
  if (!warnings.length) return null;
  return <span class="note warning">Warning: {warnings.map(causeOf).join(" · ")}</span>;
}
