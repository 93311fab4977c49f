import { signed } from "../format";

export const RULER_SIZE = 44;

const LABEL_GAP_PX = 48;
const TIGHTEST_PX = 22;

interface Props {
  side: "top" | "left";
  /** In mm. */
  range: [number, number];
  /** Screen pixels in a mm. */
  scale: number;
}

/** A scale in mm along one side of the image. */
export function Ruler({ side, range: [from, to], scale }: Props) {
  const length = (to - from) * scale;
  // A short ruler still needs three labels to be read by.
  const gap = Math.max(Math.min(LABEL_GAP_PX, length / 9), TIGHTEST_PX);
  const decade = 10 ** Math.floor(Math.log10(gap / scale));
  const multiple = [1, 2, 5].find((m) => m * decade * scale >= gap) ?? 10;
  const perLabel = multiple === 2 ? 4 : 5;
  const step = (multiple * decade) / perLabel;
  const digits = Math.max(0, -Math.floor(Math.log10(multiple * decade)));
  const first = Math.ceil(from / step);
  const ticks = Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => first + i);
  const top = side === "top";
  return (
    <svg
      class={`ruler ${side}`}
      width={top ? length : RULER_SIZE}
      height={top ? RULER_SIZE : length}
      role="img"
      aria-label={top ? "Lateral position in mm" : "Depth in mm"}
    >
      {ticks.map((tick) => {
        const along = (tick * step - from) * scale;
        const labelled = tick % perLabel === 0;
        const [near, far] = [RULER_SIZE - 3, RULER_SIZE - (labelled ? 11 : 7)];
        return (
          <g key={tick} transform={top ? `translate(${along} 0)` : `translate(0 ${along})`}>
            {top ? <line y1={near} y2={far} /> : <line x1={near} x2={far} />}
            {labelled && (
              <text x={top ? 0 : far - 4} y={top ? far - 9 : 0}>
                {signed(tick * step, digits)}
              </text>
            )}
          </g>
        );
      })}
    </svg>
  );
}
