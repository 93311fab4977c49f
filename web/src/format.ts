/** A number with a true minus sign, and never "−0". */
export function signed(value: number, digits = 0): string {
  return (Number(value.toFixed(digits)) || 0).toFixed(digits).replace("-", "−");
}

export const DEGREES = 180 / Math.PI;
