import { useEffect, useRef, useState } from "preact/hooks";
import { type Description, explain, type Preview, type Server } from "../api/server";
import type { Upload } from "./uploads";

/** Keep a preview of the newest answers. One request is out at a time, so none queues up. */
export function usePreview(server: Server, upload: Upload) {
  const [options, setOptions] = useState<Description>({});
  const [shown, setShown] = useState<{ of: Description; preview: Partial<Preview> } | null>(null);
  const [asking, setAsking] = useState(false);
  const description = useRef(upload.description);

  useEffect(() => {
    if (asking || shown?.of === options) return;
    const timer = setTimeout(async () => {
      const [file, route] = [description.current, `imports/${upload.staged}/preview`];
      description.current = undefined;
      setAsking(true);
      try {
        const text = file && btoa(String.fromCharCode(...new Uint8Array(await file.arrayBuffer())));
        const preview = await server.send<Preview>("POST", route, { options, description: text });
        if (file) setOptions(preview.options);
        setShown({ of: file ? preview.options : options, preview });
      } catch (cause) {
        setShown({ of: options, preview: { fault: explain(cause) } });
      }
      setAsking(false);
    }, 120);
    return () => clearTimeout(timer);
  }, [options, asking]);

  return { options, setOptions, preview: shown?.preview, current: shown?.of === options };
}
