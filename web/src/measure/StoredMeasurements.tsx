import type { Query, Study } from "../api/server";
import { byline } from "../format";
import { amend, type Route } from "../route";
import { describeSource } from "../studies/frames";
import { MeasurementList } from "./MeasurementList";
import { stepOf } from "./StoredMMode";
import type { Item, Measuring } from "./useMeasuring";

interface Props {
  measuring: Measuring;
  study: Study;
  route: Route;
}

/** A study's measurements. Choosing one goes to its frame. */
export function StoredMeasurements({ measuring, study, route }: Props) {
  const { server, source, items, action } = measuring;
  const resultOf = ({ kept }: Item) => study.results.find(({ id }) => id === kept?.result_id);
  const download = (text: string, path: string, query?: Query) => (
    <button
      type="button"
      class="quiet"
      onClick={() => action.run(() => server.download(path, query))}
    >
      {text}
    </button>
  );

  function where(item: Item): string {
    const [{ kept }, result] = [item, resultOf(item)];
    if (!kept) return "Not kept: on this screen only";
    const frame = result
      ? `${describeSource(result, kept.frame)}${result.id === source?.result?.id ? "" : " of another result"}`
      : `Live frame ${kept.frame} of ${kept.scanner_id}`;
    return [frame, byline(kept)].filter(Boolean).join(" · ");
  }

  if (!source && !items.length) return null;
  return (
    <MeasurementList
      measuring={measuring}
      where={where}
      onChoose={({ kept }) =>
        kept?.result_id && amend(route, { result: kept.result_id, frame: kept.frame })
      }
      more={(item) => {
        const result = resultOf(item);
        if (!result || !["profile", "m_mode"].includes(item.shape.tool)) return null;
        return download("Samples, CSV", `measurements/${item.id}/samples.csv`, {
          step: stepOf(result),
          provenance: "true",
        });
      }}
    >
      {items.some(({ kept }) => kept) ? (
        <div class="links">
          {download("All figures, CSV", `studies/${study.id}/measurements.csv`)}
        </div>
      ) : (
        <p class="note">None is kept yet. Take a tool from above the image, and drag on it.</p>
      )}
    </MeasurementList>
  );
}
