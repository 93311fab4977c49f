import { useState } from "preact/hooks";
import { explain, type Query, type Server, type Study, type StudyPage } from "../api/server";
import { useAction } from "../api/useAction";
import { usePolled } from "../api/usePolled";
import { counted, today } from "../format";
import { Header } from "../Header";
import { Loading } from "../Notice";
import { linkTo, type Route } from "../route";
import { FileInput } from "../upload/FileInput";
import type { Uploads } from "../upload/uploads";
import { Filters } from "./Filters";
import { Thumbnail } from "./Thumbnail";

const PAGE_SIZE = 24;

export interface PageProps {
  server: Server;
  uploads: Uploads;
  route: Route;
}

/** The catalogue, a page at a time. The search lies in the address. */
export function StudyList({ server, uploads, route }: PageProps) {
  const { text, tag, probe, since, until } = route.query;
  const search: Query = { text, tag, probe, since, until };
  const asked = JSON.stringify(search);
  // The last study of each page before this one.
  const [trail, setTrail] = useState({ asked, ends: [] as string[] });
  const ends = trail.asked === asked ? trail.ends : [];
  const { value: page, error } = usePolled(
    () => server.get<StudyPage>("studies", { ...search, after: ends.at(-1), limit: PAGE_SIZE }),
    asked + ends.at(-1),
    2000,
  );
  const action = useAction();
  const before = ends.length * PAGE_SIZE;
  const lastId = page?.studies.at(-1)?.id ?? "";

  async function create() {
    const study = await server.send<Study>("POST", "studies", { title: "Untitled", date: today() });
    location.hash = linkTo(`studies/${study.id}`);
  }

  return (
    <>
      <Header page="studies" alone />
      <main class="sheet">
        <div class="toolbar">
          <Filters server={server} route={route} />
          <button type="button" onClick={() => action.run(create)}>
            New study
          </button>
          <FileInput
            label="Upload files"
            hint="Drop files to make a study of them"
            onFiles={(files) => uploads.add(files, null)}
          />
        </div>
        {action.refusal}
        {error !== null && (
          <p class="refusal" role="alert">
            {explain(error)}
          </p>
        )}
        <Loading value={page} error={error} />
        {page?.total === 0 && (
          <p class="empty">
            {Object.values(search).some(Boolean)
              ? "No study matches."
              : "There is no study yet. Record from the live view, or drop a file here."}
          </p>
        )}
        <ul class="studies" aria-label="Studies">
          {page?.studies.map((study) => (
            <li key={study.id}>
              <a href={linkTo(`studies/${study.id}`)}>
                <Thumbnail server={server} study={study} />
                <strong>{study.title}</strong>
                <span class="note">
                  {study.date} · {counted(study.n_recordings, "recording")} ·{" "}
                  {counted(study.n_results, "result")}
                </span>
                <span class="note">{study.probes.join("; ")}</span>
                <span class="tags">
                  {study.tags.map((name) => (
                    <span key={name}>{name}</span>
                  ))}
                </span>
              </a>
            </li>
          ))}
        </ul>
        {page && page.total > 0 && (
          <div class="pager">
            <button
              type="button"
              disabled={!ends.length}
              onClick={() => setTrail({ asked, ends: ends.slice(0, -1) })}
            >
              Newer
            </button>
            <span role="status">
              {before + 1}–{before + page.studies.length} of{" "}
              {counted(page.total, "study", "studies")}
            </span>
            <button
              type="button"
              disabled={before + PAGE_SIZE >= page.total || ends.includes(lastId)}
              onClick={() => setTrail({ asked, ends: [...ends, lastId] })}
            >
              Older
            </button>
          </div>
        )}
      </main>
    </>
  );
}
