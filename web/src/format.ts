/** A number with a true minus sign, and never "−0". */
export function signed(value: number, digits = 0): string {
  return (Number(value.toFixed(digits)) || 0).toFixed(digits).replace("-", "−");
}

export const DEGREES = 180 / Math.PI;

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

/** A number to at most `digits` figures, with no exponent. */
export function rounded(value: number, digits = 3): string {
  return value.toLocaleString("en", { maximumSignificantDigits: digits }).replace("-", "−");
}

export function bytes(size: number): string {
  const power = Math.min(Math.floor(Math.log10(size || 1) / 3), 4);
  return `${rounded(size / 1000 ** power)} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}

/** A time in the unit that suits `span`, so that a clock keeps its unit as it runs. */
export function seconds(time: number, span = time): string {
  return span < 1 ? `${(time * 1e3).toFixed(1)} ms` : `${time.toFixed(2)} s`;
}

/** A moment, in the viewer's own time zone and with the year first. */
export function moment(iso: string | Date): string {
  return new Date(iso).toLocaleString("sv").slice(0, 16);
}

export function today(): string {
  return moment(new Date()).slice(0, 10);
}

/** Who made a note or a measurement, and who else changed it. */
export function byline({ author, edited_by }: { author: string; edited_by: string }): string {
  const editor = edited_by && edited_by !== author ? `edited by ${edited_by}` : "";
  return [author, editor].filter(Boolean).join(", ");
}
