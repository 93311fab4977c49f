import { useFrame } from "../display/useFrame";
import { LiveMMode } from "./LiveMMode";
import { ProfilePlot } from "./ProfilePlot";
import { StoredMMode } from "./StoredMMode";
import type { Source } from "./source";
import { type Item, isOn, type Measuring } from "./useMeasuring";

/** The plot of the chosen profile or M-mode, under the image. */
export function Strip({ measuring }: { measuring: Measuring }) {
  const { source, chosen } = measuring;
  if (!source || !chosen || !["profile", "m_mode"].includes(chosen.shape.tool)) return null;
  return <Plot measuring={measuring} source={source} item={chosen} />;
}

function Plot({ measuring, source, item }: { measuring: Measuring; source: Source; item: Item }) {
  const { screen, result } = source;
  const { shape } = item;
  const key = JSON.stringify([result?.id, shape]);
  useFrame(screen);
  if (!isOn(item, source)) return null;
  if (shape.tool === "profile") return <ProfilePlot source={source} item={item} />;
  if (!result) return <LiveMMode key={key} screen={screen} shape={shape} />;
  return (
    <StoredMMode
      key={key}
      server={measuring.server}
      screen={screen}
      result={result}
      shape={shape}
    />
  );
}
