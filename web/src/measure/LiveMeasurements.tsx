import { useState } from "preact/hooks";
import type { Measurement, Study, StudyPage } from "../api/server";
import { usePolled } from "../api/usePolled";
import { today } from "../format";
import { linkTo } from "../route";
import { MeasurementList } from "./MeasurementList";
import type { Item, Measuring } from "./useMeasuring";

/** The shapes on a live image. Their figures follow its frames, and can be kept in a study. */
export function LiveMeasurements({ measuring }: { measuring: Measuring }) {
  return measuring.items.length ? <Keeping measuring={measuring} /> : null;
}

function Keeping({ measuring }: { measuring: Measuring }) {
  const { server, source, action } = measuring;
  const [studyId, setStudyId] = useState("");
  const [last, setLast] = useState<Measurement | null>(null);
  const recent = usePolled(() => server.get<StudyPage>("studies"), studyId, 10_000);

  async function keep({ shape, label }: Item) {
    const frame = source?.screen.frame;
    if (!frame) return;
    const fresh = { title: "Live measurements", date: today() };
    const id = studyId || (await server.send<Study>("POST", "studies", fresh)).id;
    setStudyId(id);
    setLast(await source.keep(shape, frame, label, id));
  }

  return (
    <MeasurementList
      measuring={measuring}
      more={(item) =>
        item.shape.tool !== "m_mode" && (
          <button
            type="button"
            class="quiet"
            disabled={action.busy || !item.figures}
            onClick={() => action.run(() => keep(item))}
          >
            Keep these figures
          </button>
        )
      }
    >
      <select
        aria-label="Keep figures in"
        value={studyId}
        onChange={({ currentTarget }) => setStudyId(currentTarget.value)}
      >
        <option value="">Keep in a new study</option>
        {recent.value?.studies.map(({ id, title }) => (
          <option key={id} value={id}>
            Keep in {title}
          </option>
        ))}
      </select>
      {last && (
        <p class="spread" role="status">
          Kept, from frame {last.frame}.
          <a href={linkTo(`studies/${last.study_id}`)}>See its study</a>
        </p>
      )}
    </MeasurementList>
  );
}
