import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Parsed } from "../numbers";
import { LineContext } from "./Line";

interface Props<T> {
  label: string;
  /** The value, as it is shown while nothing is being typed. */
  text: string;
  placeholder?: string;
  required?: boolean;
  /** Report a value only once it is entered, and not at each key. */
  patient?: boolean;
  parse(text: string, unit?: string): Parsed<T>;
  /** Gives the text after the up (1) or the down (−1) arrow. */
  step?(value: T, by: number): string;
  onChange(value: T): void;
}

const ARROWS: Record<string, number> = { ArrowUp: 1, ArrowDown: -1 };

/**
 * Text that stands for a value. What is typed stays as it is, however often the page is drawn.
 * What cannot be read is not reported: it stays, with a message, and keeps its form from being sent.
 */
export function ParsedField<T>(props: Props<T>) {
  const { label, text, placeholder, required, patient, parse, step, onChange } = props;
  const { unit, report } = useContext(LineContext);
  const input = useRef<HTMLInputElement>(null);
  const [typed, setTyped] = useState<string | null>(null);
  const error = (typed !== null && parse(typed, unit).error) || "";
  // This also holds while another window is in front, though the field is then told of a blur.
  const hasFocus = () => document.activeElement === input.current;

  useLayoutEffect(() => {
    input.current?.setCustomValidity(error);
    report(label, error);
    return () => report(label, "");
  }, [label, error]);
  useLayoutEffect(() => {
    if (!hasFocus()) setTyped(null);
  }, [text]);

  function take(entry: string, entered: boolean) {
    const parsed = parse(entry, unit);
    const reported = parsed.error === undefined && (entered || !patient);
    setTyped(reported && patient ? null : entry);
    if (reported) onChange(parsed.value as T);
  }

  return (
    <input
      ref={input}
      aria-label={label}
      aria-invalid={!!error}
      autoComplete="off"
      spellcheck={false}
      required={required}
      placeholder={placeholder}
      value={typed ?? text}
      onInput={({ currentTarget }) => take(currentTarget.value, false)}
      onChange={({ currentTarget }) => patient && take(currentTarget.value, true)}
      onKeyDown={(event) => {
        const by = ARROWS[event.key];
        if (!by || !step) return;
        event.preventDefault();
        const parsed = parse(event.currentTarget.value, unit);
        if (parsed.error === undefined) take(step(parsed.value, by), true);
      }}
      onBlur={() => error || hasFocus() || setTyped(null)}
    />
  );
}
