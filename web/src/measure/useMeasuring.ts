import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Measurement, Server, Shape, Study } from "../api/server";
import { type Action, useAction } from "../api/useAction";
import type { Screen } from "../display/screen";
import { liveSource, type Source } from "./source";
import type { Tool } from "./tools";
import { type Answer, useFigures } from "./useFigures";

/** A shape that is `kept` in the study, or else a sketch, which follows this screen's frames. */
export interface Item extends Answer {
  id: string;
  label: string;
  shape: Shape;
  kept?: Measurement;
  editable: boolean;
}

export interface Measuring {
  server: Server;
  /** Null while there is nothing to measure. */
  source: Source | null;
  tool: Tool | null;
  pick(tool: Tool | null): void;
  items: Item[];
  chosen: Item | undefined;
  choose(id: string | null): void;
  add(shape: Shape): void;
  change(item: Item, change: { label?: string; shape?: Shape }): Promise<boolean>;
  remove(item: Item): void;
  action: Action;
}

/** With a `study`, its measurements are listed, and an editor's new ones are kept there. */
export function useMeasuring(
  server: Server,
  source: Source | null,
  study?: Study,
  onChange?: () => void,
): Measuring {
  const [tool, pick] = useState<Tool | null>(null);
  const [chosenId, choose] = useState<string | null>(null);
  const [sketches, setSketches] = useState<Item[]>([]);
  // The server's answers, until the study that holds them comes.
  const [news, setNews] = useState<Record<string, Measurement | null>>({});
  const count = useRef(0);
  const action = useAction(onChange);
  useEffect(() => setNews((old) => (Object.keys(old).length ? {} : old)), [study]);

  const editable = !!study && study.role !== "viewer";
  const stored = {
    ...Object.fromEntries(study?.measurements.map((m) => [m.id, m]) ?? []),
    ...news,
  };
  const kept = Object.values(stored).filter((one) => one !== null);
  const answerTo = useFigures(
    source,
    sketches.map(({ shape }) => shape),
  );
  const items: Item[] = [
    ...kept.map((one) => ({ ...one, kept: one, editable })),
    ...sketches.map((sketch) => ({ ...sketch, ...answerTo(sketch.shape) })),
  ];
  const hear = (id: string, one: Measurement | null) => setNews((old) => ({ ...old, [id]: one }));
  const erase = (id: string) => setSketches((old) => old.filter((sketch) => sketch.id !== id));

  function add(shape: Shape) {
    count.current += 1;
    const [id, frame] = [`sketch ${count.current}`, source?.screen.frame];
    setSketches((old) => [...old, { id, label: "", shape, editable: true }]);
    choose(id);
    pick(null);
    if (!editable || !source || !frame) return;
    // If this fails, the sketch stays.
    void action.run(async () => {
      const made = await source.keep(shape, frame, "", study.id);
      hear(made.id, made);
      erase(id);
      choose((now) => (now === id ? made.id : now));
    });
  }

  async function change({ id, kept }: Item, change: Partial<Pick<Item, "label" | "shape">>) {
    if (kept) {
      return action.run(async () => {
        hear(id, await server.send<Measurement>("PATCH", `measurements/${id}`, change));
      });
    }
    setSketches((old) => old.map((one) => (one.id === id ? { ...one, ...change } : one)));
    return true;
  }

  function remove({ id, kept, editable }: Item) {
    if (!kept) erase(id);
    else if (editable) {
      void action.run(() => server.send("DELETE", `measurements/${id}`).then(() => hear(id, null)));
    }
  }

  const chosen = items.find(({ id }) => id === chosenId);
  const held = source && tool;
  return { server, source, tool: held, pick, items, chosen, choose, add, change, remove, action };
}

/** The tools of a live image. */
export function useLiveMeasuring(server: Server, scannerId: string, screen: Screen): Measuring {
  const source = useMemo(() => liveSource(server, screen, scannerId), [server, screen, scannerId]);
  return useMeasuring(server, screen.frame && source);
}

/** Whether an item lies on the frame that is shown. An M-mode's line lies on all of its result's. */
export function isOn({ kept }: Item, { result, screen }: Source): boolean {
  if (!kept) return true;
  const anyFrame = kept.shape.tool === "m_mode";
  return kept.result_id === result?.id && (anyFrame || kept.frame === screen.frame?.number);
}
