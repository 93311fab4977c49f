import { useEffect, useState } from "preact/hooks";
import { explain, type Measured, type Shape } from "../api/server";
import type { Frame } from "../live/frame";
import type { Source } from "./source";
import { GEOMETRIC } from "./tools";

const EVERY_MS = 400;

export type Answer = Partial<Measured> & { fault?: string };

/** Keeps some shapes' figures current as the frames change, one request at a time. */
export function useFigures(source: Source | null, shapes: Shape[]): (shape: Shape) => Answer {
  const [answers, setAnswers] = useState<Record<string, Answer>>({});
  const keys = shapes.map((shape) => JSON.stringify(shape));
  useEffect(() => () => setAnswers({}), [source]);
  useEffect(() => {
    if (!source || !shapes.length) return;
    const settled = new Map<Shape, Frame>();
    let [active, timer] = [true, 0];
    const round = async () => {
      for (const shape of shapes) {
        const { frame } = source.screen;
        const known = GEOMETRIC.includes(shape.tool) && settled.has(shape);
        if (!frame?.pixels.length || known || settled.get(shape)?.pixels === frame.pixels) continue;
        const answer: Answer = await source
          .measure(shape, frame)
          .catch((cause) => ({ fault: explain(cause) }));
        if (!active) return;
        if (!answer.fault) settled.set(shape, frame);
        setAnswers((old) => ({
          ...Object.fromEntries(Object.entries(old).filter(([key]) => keys.includes(key))),
          [JSON.stringify(shape)]: answer,
        }));
      }
      timer = setTimeout(round, EVERY_MS);
    };
    void round();
    return () => {
      active = false;
      clearTimeout(timer);
    };
  }, [source, keys.join()]);
  return (shape) => answers[JSON.stringify(shape)] ?? {};
}
