import { signed } from "../format";
import type { Source } from "./source";
import { describeFigures } from "./tools";
import { useFigures } from "./useFigures";
import type { Item } from "./useMeasuring";

const RANGE_DB = 60;

/** The envelope along a line, in dB below its peak. */
export function ProfilePlot({ source, item }: { source: Source; item: Item }) {
  const fetched = useFigures(source, item.kept ? [item.shape] : [])(item.shape);
  const { profile, figures, fault } = item.kept ? fetched : item;
  const peak = figures?.peak || 1;
  const below = (value: number) => Math.min(-20 * Math.log10(value / peak), RANGE_DB);
  const last = (profile?.envelope.length ?? 2) - 1;
  const width = figures?.width === null ? "none, as the line ends inside the lobe" : null;
  return (
    <div class="trace">
      <div class="axis">
        <span>0 dB</span>
        <span>−{RANGE_DB / 2}</span>
        <span>−{RANGE_DB}</span>
      </div>
      <div class="plot">
        <svg
          viewBox={`0 0 ${last} ${RANGE_DB}`}
          preserveAspectRatio="none"
          role="img"
          aria-label="Line profile"
        >
          <line x2={last} y1={below(peak / 2)} y2={below(peak / 2)} />
          <polyline
            points={profile?.envelope.map((value, n) => `${n},${below(value)}`).join(" ")}
          />
        </svg>
      </div>
      <p class="note">
        <span>0 mm</span>
        {fault ??
          (figures ? `−6 dB width: ${width ?? describeFigures(figures)[0]?.[1]}` : "Measuring…")}
        <span>{signed(1e3 * (figures?.length ?? 0), 1)} mm</span>
      </p>
    </div>
  );
}
