/** Numbers and lists of numbers, as people type and paste them. */

/** What a text means, or what is wrong with it. */
export type Parsed<T> = { value: T; error?: undefined } | { value?: undefined; error: string };

export interface Notation {
  /** It may follow each number. */
  unit?: string;
  whole?: boolean;
}

/** As many angles as a description may have. */
export const MAX_LIST_LENGTH = 4096;

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const COMMA_IN_DIGITS = /(?<=\d),(?=\d)/g;
const BRACKETED = /^(?:\[(.*)\]|\((.*)\)|\{(.*)\})$/s;
const TOO_LONG = { error: `Give at most ${MAX_LIST_LENGTH} numbers.` };
const SPELLINGS: Record<string, string> = { "°": "[°º˚]|deg(?:rees?)?", µs: "[µμu]s" };

/** Read one number. Null is an empty field. */
export function parseNumber(text: string, { unit, whole }: Notation = {}): Parsed<number | null> {
  const plain = normalise(text, unit);
  if (!plain) return { value: null };
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(plain)) {
    const [decimal, thousands] = [plain.replace(",", "."), plain.replace(",", "")];
    if (whole) return { value: Number(thousands) };
    return { error: `${quote(plain)} can be read in two ways. Write ${decimal} or ${thousands}.` };
  }
  const number = plain.replace(COMMA_IN_DIGITS, ".");
  if (!isNumber(number)) {
    return { error: `${quote(text.trim())} is not a number${unit ? ` in ${unit}` : ""}.` };
  }
  if (whole && !Number.isInteger(Number(number))) return { error: "Give a whole number." };
  return { value: Number(number) };
}

/**
 * Read numbers and MATLAB ranges between commas, semicolons or spaces.
 *
 * A comma between digits may be a decimal one. The text is read both ways, and is refused if both
 * make sense, unless semicolons or brackets settle it.
 */
export function parseList(text: string, { unit, whole }: Notation = {}): Parsed<number[]> {
  const { inside, bracketed } = unwrap(normalise(text, unit));
  const separated = parseItems(inside);
  if (whole) {
    return separated.value?.some((n) => n % 1) ? { error: "Give whole numbers." } : separated;
  }
  const pointed = inside.replace(COMMA_IN_DIGITS, ".");
  if (pointed === inside) return separated;
  const decimal = parseItems(pointed);
  if (inside.includes(";")) {
    return decimal.error && separated.value
      ? { error: "Commas and semicolons are mixed. Separate all the numbers in one way." }
      : decimal;
  }
  // In "-10,-5,0" the first comma can only separate, so the second does too.
  if (decimal.error || /,\S/.test(pointed)) return separated;
  if (separated.error) return decimal;
  if (bracketed && !/\s/.test(inside)) return separated;
  const readings = `${quote(pointed)} or ${quote(inside.replace(COMMA_IN_DIGITS, ", "))}`;
  return { error: `A comma may be a decimal point or a separator here. Write ${readings}.` };
}

/** Read points as `x z; x z` or `(x, z), (x, z)`, or likewise with x, y and z. */
export function parsePoints(text: string, { unit }: Notation = {}): Parsed<number[][]> {
  const rows = normalise(text, unit)
    .replace(/[\])]\s*,?\s*[[(]/g, ";")
    .replace(/[[\]()]/g, "")
    .split(/[;\n]/)
    .map((row) => row.trim())
    .filter(Boolean);
  if (rows.length > MAX_LIST_LENGTH) return { error: `Give at most ${MAX_LIST_LENGTH} points.` };
  const points: number[][] = [];
  for (const row of rows) {
    // A point has two numbers or more, so "5,3" is not 5.3, and "1,5 3,5" is not four numbers.
    let point = parseList(`[${row}]`);
    if (point.error && /^(\S+,\S+\s*){2,3}$/.test(row)) point = parseList(row.replace(/\s/g, ";"));
    if (point.error !== undefined) return point;
    const { length } = point.value;
    if (length < 2 || length > 3 || length !== (points[0]?.length ?? length)) {
      return { error: "Give x z for every point, or x y z, with semicolons between the points." };
    }
    points.push(point.value);
  }
  return { value: points };
}

/** A number as a field shows it: with no rounding error from its unit, and no grouping. */
export function fieldText(value: number, digits = 10): string {
  return String(Number(value.toPrecision(digits)));
}

/** Undo what word processors and papers do to numbers, and drop the unit. */
function normalise(text: string, unit?: string): string {
  const plain = text.replace(/[\u2010-\u2014\u2212]/g, "-").replace(/[\u200b\u200e\u200f]/g, "");
  if (!unit) return plain.trim();
  const suffix = new RegExp(`(?<=[\\d.\\])])\\s?(?:${SPELLINGS[unit] ?? unit})(?![\\w.])`, "gi");
  // The space keeps the comma of "5°,10°" from passing for a decimal one.
  return plain.replace(suffix, " ").trim();
}

function unwrap(text: string): { inside: string; bracketed: boolean } {
  const trim = (part: string) => part.replace(/[,;]$/, "").trim();
  const match = BRACKETED.exec(trim(text));
  return { inside: trim(match ? match.slice(1).join("").trim() : text), bracketed: !!match };
}

function parseItems(text: string): Parsed<number[]> {
  const numbers: number[] = [];
  if (!text) return { value: numbers };
  const spaced = text.replace(/\s+/g, " ").replace(/ ?([:,;]) ?/g, "$1");
  for (const item of spaced.split(/[ ,;]/)) {
    if (!item) return { error: "A number is missing between two separators." };
    const range = parseRange(item);
    if (range.error !== undefined) return range;
    if (numbers.push(...range.value) > MAX_LIST_LENGTH) return TOO_LONG;
  }
  return { value: numbers };
}

/** Read `first`, `first:last` or `first:step:last`. */
function parseRange(item: string): Parsed<number[]> {
  const words = item.split(":");
  if (words.length > 3 || !words.every(isNumber)) {
    return { error: `${quote(item)} is not a number, or a range such as -10:5:10.` };
  }
  const parts = words.map(Number);
  if (parts.length === 1) return { value: parts };
  const [first = 0, step = 1, last = 0] = parts.length === 3 ? parts : [parts[0], 1, parts[1]];
  const count = Math.floor((last - first) / step + 1e-9) + 1;
  if (!step || count < 1) {
    return { error: `The range ${quote(item)} holds no numbers. Write it as first:step:last.` };
  }
  if (count > MAX_LIST_LENGTH) return TOO_LONG;
  // Rounded, so that -0.3:0.1:0.3 passes through 0 itself.
  const at = (place: number) => Number((first + place * step).toFixed(12)) + 0;
  return { value: Array.from({ length: count }, (_, place) => at(place)) };
}

function isNumber(word: string): boolean {
  return NUMBER.test(word) && Number.isFinite(Number(word));
}

function quote(text: string): string {
  return `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;
}
