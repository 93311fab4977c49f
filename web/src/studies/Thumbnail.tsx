import { useEffect, useState } from "preact/hooks";
import type { Server, StudySummary } from "../api/server";

export function Thumbnail({ server, study }: { server: Server; study: StudySummary }) {
  const [source, setSource] = useState<string | null>(null);
  const { id, has_thumbnail, n_recordings } = study;
  useEffect(() => {
    if (!has_thumbnail) return setSource(null);
    const made = server
      .bytes(`studies/${id}/thumbnail`)
      .then((png) => URL.createObjectURL(new Blob([png], { type: "image/png" })))
      .catch(() => null);
    void made.then(setSource);
    return () => void made.then((url) => url && URL.revokeObjectURL(url));
  }, [server, id, has_thumbnail, n_recordings]);
  return <span class="thumbnail">{source && <img src={source} alt="" />}</span>;
}
