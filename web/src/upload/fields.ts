/** The import step's fields: their labels and units, and how their text becomes an option. */

import type { Description } from "../api/server";
import { inViewerUnits } from "../api/units";
import { DEGREES } from "../format";
import { fieldText, type Parsed, parseList, parseNumber, parsePoints } from "../numbers";

export interface Field {
  label: string;
  kind: "number" | "list" | "points" | "words";
  unit?: string;
  /** Turns SI units into the field's. */
  factor?: number;
  whole?: boolean;
  example?: string;
}

const MEGAHERTZ = { kind: "number", unit: "MHz", factor: 1e-6 } as const;
const MILLIMETRES = { kind: "number", unit: "mm", factor: 1e3 } as const;
const MICROSECONDS = { kind: "number", unit: "µs", factor: 1e6 } as const;

const TYPED = {
  sampling_frequency: { label: "Sampling frequency", ...MEGAHERTZ },
  center_frequency: { label: "Centre frequency", ...MEGAHERTZ },
  demodulation_frequency: { label: "Demodulation", ...MEGAHERTZ },
  pitch: { label: "Pitch", ...MILLIMETRES },
  radius: { label: "Radius", ...MILLIMETRES },
  start_time: { label: "First sample", ...MICROSECONDS },
  pulse_interval: { label: "Pulse interval", ...MICROSECONDS },
  sound_speed: { label: "Speed in the medium", kind: "number", unit: "m/s" },
  steering_speed: { label: "Steering speed", kind: "number", unit: "m/s" },
  angles: { label: "Angles", kind: "list", unit: "°", factor: DEGREES, example: "-10:5:10" },
  focus: { label: "Focus", ...MILLIMETRES },
  sources: { label: "Sources", ...MILLIMETRES, kind: "points", example: "-5 -3; 0 -3" },
  variable: { label: "Variable", kind: "words", example: "RF" },
  axes: { label: "Axes", kind: "words", example: "element, sample" },
  dtype: { label: "Raw type", kind: "words", example: "int16" },
  shape: { label: "Raw shape", kind: "list", whole: true, example: "-1 128 2048" },
  offset: { label: "Header", kind: "number", unit: "bytes", whole: true },
} satisfies { [key in keyof Description]: Field };

export type TypedKey = keyof typeof TYPED;
export const FIELDS: Record<TypedKey, Field> = TYPED;
export const TYPED_KEYS = Object.keys(FIELDS) as TypedKey[];

/** The options that have a menu, a slider or a box to tick. */
export const CONTROLS: Record<Exclude<keyof Description, TypedKey>, string> = {
  probe: "Probe",
  time_zero: "Time zero",
  time_shift: "Shift of time zero",
  flip_steering: "Flip the steering sign",
  conjugate: "Flip the sign of Q",
  transpose_delays: "Transpose the table of delays",
};
export const TIME_ZEROS = {
  "": "The file's",
  first_element: "First element fires",
  center: "Wave passes centre",
};

export function labelOf(key: keyof Description): string {
  return key in FIELDS ? FIELDS[key as TypedKey].label : CONTROLS[key as keyof typeof CONTROLS];
}

/** Read a field's text as an option in SI units. Null leaves it to the file. */
export function parseField(key: TypedKey, text: string): Parsed<unknown> {
  const { kind, factor = 1, ...notation } = FIELDS[key];
  if (kind === "words") return { value: text.trim() || null };
  const parse = { number: parseNumber, list: parseList, points: parsePoints }[kind];
  const { value, error } = parse(key === "shape" ? text.replace(/[x×]/g, " ") : text, notation);
  if (error !== undefined) return { error };
  if (value === null || (Array.isArray(value) && !value.length)) return { value: null };
  const inSI = (part: unknown): unknown =>
    Array.isArray(part) ? part.map(inSI) : Number(((part as number) / factor).toPrecision(15));
  return { value: inSI(value) };
}

/** An option as its field shows it. */
export function textOf(key: TypedKey, value: unknown, digits = 10): string {
  if (typeof value === "number") return fieldText(value * (FIELDS[key].factor ?? 1), digits);
  if (!Array.isArray(value)) return String(value ?? "");
  const separator = Array.isArray(value[0]) ? "; " : " ";
  return value.map((part) => textOf(key, part, digits)).join(separator);
}

/** Options in the words of the import step, as "Pitch: 0.3 mm". */
export function listOptions(options: Description): string {
  const entries = Object.entries(options) as [keyof Description, unknown][];
  return entries.map(([key, value]) => `${labelOf(key)}: ${wordsFor(key, value)}`).join(" · ");
}

function wordsFor(key: keyof Description, value: unknown): string {
  if (value === null) return "the file's";
  if (typeof value === "boolean") return value ? "on" : "off";
  if (key === "time_zero") return TIME_ZEROS[value as keyof typeof TIME_ZEROS].toLowerCase();
  if (key === "time_shift") return `${fieldText((value as number) * 1e6)} µs`;
  if (!(key in FIELDS)) return String(value);
  const [text, { unit = "" }] = [textOf(key as TypedKey, value), FIELDS[key as TypedKey]];
  const brief = text.length > 40 ? `${text.slice(0, 40)}…` : text;
  return `${brief}${unit === "°" ? "" : " "}${unit}`.trim();
}

const KEYS = [...TYPED_KEYS, ...Object.keys(CONTROLS)].join("|");
const SUBJECT = new RegExp(
  `^(?:Bad description: )?(?:options\\.)?(${KEYS})(?:\\[\\d+\\]|\\.\\d+)*(?= is | must )`,
);
const STORED = new RegExp(`^(In .+, )(${KEYS})(?= is )`);

const WITH_FLAG = new RegExp(`\\b(${KEYS})(?: ?= ?"?(\\w+)"?)? \\(--[^)]+\\)`, "g");
const WITHOUT = new RegExp(`(?<=\\bwithout )(${KEYS})(?= if you gave it)`, "g");

/** Where a sentence names an option for Python and for the command line, name its field. */
export function withLabels(sentence: string): string {
  const labelled = sentence.replace(WITHOUT, (_, key) => `“${labelOf(key)}”`);
  return labelled.replace(WITH_FLAG, (_, key, value = "") => {
    const flag = { true: true, false: false }[value.toLowerCase() as string];
    const known = flag ?? (key === "time_zero" && value in TIME_ZEROS && value ? value : undefined);
    return `“${known === undefined ? labelOf(key) : listOptions({ [key]: known })}”`;
  });
}

/** Say a refusal with the fields' labels and units, and name the field that it is about. */
export function explainFault(fault: string): { message: string; key?: TypedKey } {
  const key = /^A steering angle /.test(fault) ? "angles" : SUBJECT.exec(fault)?.[1];
  const message = withLabels(inViewerUnits(fault))
    .replace(SUBJECT, (_, name) => labelOf(name))
    .replace(STORED, (_, start, name) => `${start}the ${labelOf(name).toLowerCase()}`)
    .replace(/ Supply it with (?:the upload's option \w+|\w+= in axicon\.load.*)\.$/, "");
  return key && key in FIELDS ? { message, key: key as TypedKey } : { message };
}
