import { useEffect, useRef, useState } from "preact/hooks";

interface Props {
  label: string;
  /** What a drop would do. */
  hint: string;
  onFiles(files: File[]): void;
}

/** A button that picks files. While it is shown, the whole window takes dropped ones too. */
export function FileInput({ label, hint, onFiles }: Props) {
  const [over, setOver] = useState(false);
  const input = useRef<HTMLInputElement>(null);
  const latest = useRef(onFiles);
  latest.current = onFiles;

  useEffect(() => {
    const follow = (event: DragEvent) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      setOver(event.type === "dragover" || (event.type === "dragleave" && !!event.relatedTarget));
      if (event.type === "drop") latest.current([...event.dataTransfer.files]);
    };
    const ended = new AbortController();
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, follow, { signal: ended.signal });
    }
    return () => ended.abort();
  }, []);

  return (
    <>
      <button type="button" onClick={() => input.current?.click()}>
        {label}
      </button>
      <input
        ref={input}
        type="file"
        multiple
        hidden
        onChange={({ currentTarget }) => {
          onFiles([...(currentTarget.files ?? [])]);
          currentTarget.value = "";
        }}
      />
      {over && <div class="dropping">{hint}</div>}
    </>
  );
}
