import { type Maps, valueAt } from "./maps";

/** Where a canvas lies, in mm, and its pixels in a mm. */
export interface Place {
  left: number;
  top: number;
  scale: number;
}

const ARROW_SPACING = 26;
const PIXELS_PER_PARTICLE = 260;
/** What a particle at the top of the scale covers in a second. True speed would be a blur. */
const PARTICLE_PACE = 160;
const PARTICLE_LIFE = 1.5;

/** The vector at a point of the canvas, as a share of `fastest` and at most 1 long. */
function shareAt(maps: Maps, place: Place, fastest: number, left: number, top: number) {
  const [x, z] = [place.left + left / place.scale, place.top + top / place.scale];
  const [vx, vz] = [valueAt(maps, "vx", x, z), valueAt(maps, "vz", x, z)];
  const limit = Math.max(fastest, Math.hypot(vx, vz));
  return [vx / limit, vz / limit] as const;
}

export function drawArrows(
  pen: CanvasRenderingContext2D,
  maps: Maps,
  place: Place,
  fastest: number,
) {
  pen.beginPath();
  for (let top = ARROW_SPACING / 2; top < pen.canvas.height; top += ARROW_SPACING) {
    for (let left = ARROW_SPACING / 2; left < pen.canvas.width; left += ARROW_SPACING) {
      const [x, z] = shareAt(maps, place, fastest, left, top).map((s) => 1.3 * s * ARROW_SPACING);
      if (x === undefined || z === undefined || !(Math.hypot(x, z) > 1.5)) continue;
      const [tipX, tipZ] = [left + x / 2, top + z / 2];
      pen.moveTo(tipX - x, tipZ - z);
      pen.lineTo(tipX, tipZ);
      pen.moveTo(tipX - 0.35 * x + 0.2 * z, tipZ - 0.35 * z - 0.2 * x);
      pen.lineTo(tipX, tipZ);
      pen.lineTo(tipX - 0.35 * x - 0.2 * z, tipZ - 0.35 * z + 0.2 * x);
    }
  }
  pen.stroke();
}

/** Specks that the flow carries, in slow motion. */
export class Particles {
  private specks: { left: number; top: number; life: number }[] = [];
  private clock = performance.now();

  draw(pen: CanvasRenderingContext2D, maps: Maps, place: Place, fastest: number): void {
    const { width, height } = pen.canvas;
    const elapsed = Math.min((performance.now() - this.clock) / 1e3, 0.1);
    this.clock = performance.now();
    this.specks = this.specks.filter(({ life }) => life > 0);
    while (this.specks.length < (width * height) / PIXELS_PER_PARTICLE) {
      const [left, top] = [Math.random() * width, Math.random() * height];
      this.specks.push({ left, top, life: 2 * PARTICLE_LIFE * Math.random() });
    }
    pen.beginPath();
    for (const speck of this.specks) {
      const [x, z] = shareAt(maps, place, fastest, speck.left, speck.top);
      speck.life -= elapsed;
      if (Number.isNaN(x)) continue;
      speck.left += x * PARTICLE_PACE * elapsed;
      speck.top += z * PARTICLE_PACE * elapsed;
      pen.moveTo(speck.left - 14 * x, speck.top - 14 * z);
      pen.lineTo(speck.left, speck.top);
    }
    pen.stroke();
  }
}
