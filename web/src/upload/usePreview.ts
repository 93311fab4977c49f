import { useEffect, useState } from "preact/hooks";
import { type Description, explain, type Preview } from "../api/server";
import type { Upload, Uploads } from "./uploads";

const TYPING_MS = 120;

/**
 * Keep a preview of the newest options. One request is out at a time, so none queues up.
 * `facts` are the last that were read, so that controls stay as they are while a value is refused.
 */
export function usePreview(uploads: Uploads, upload: Upload, options: Description) {
  const isStaged = upload.state === "review";
  const wanted = JSON.stringify([isStaged && upload.staged, options]);
  const [shown, setShown] = useState<{ of: string; preview: Partial<Preview> } | null>(null);
  const [facts, setFacts] = useState<Preview["facts"]>(null);
  const [asking, setAsking] = useState(false);

  useEffect(() => {
    if (asking || !isStaged || shown?.of === wanted) return;
    const timer = setTimeout(async () => {
      setAsking(true);
      const preview: Partial<Preview> = await uploads
        .preview(upload, options)
        .catch((cause) => ({ fault: explain(cause) }));
      // If the server has dropped the file, it is on its way there again.
      if (upload.state === "review") setShown({ of: wanted, preview });
      if (preview.facts) setFacts(preview.facts);
      setAsking(false);
    }, TYPING_MS);
    return () => clearTimeout(timer);
  }, [wanted, asking]);

  return { preview: shown?.preview, facts, current: shown?.of === wanted };
}
