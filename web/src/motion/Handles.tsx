import type { ButtonHTMLAttributes } from "preact";
import { useRef } from "preact/hooks";
import type { Motion } from "../api/server";
import { clamp } from "../display/lens";
import { pixels } from "../display/pixels";
import type { Extent } from "../display/screen";
import { allowedAngle } from "./gate";
import { boxOf, type Edges } from "./options";

export interface Editing {
  motion: Motion;
  limits: Edges | null;
  /** Without it, the box and the gate are only shown. */
  onChange?: (motion: Motion) => void;
  /** Told of each place that a drag passes, and of null at its end. */
  onDrag?: (motion: Motion | null) => void;
  /** Where a drag has reached, here or on a slider. */
  dragged?: Motion | null;
}

/** Makes new options from a movement, in m. */
type Move = (dx: number, dz: number) => Partial<Motion>;

const LEAST_BOX = 1e-3;
const ARM_PX = 44;
export const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

/** The box and the gate. Each is dragged, or moved by the arrow keys. */
export function Handles(props: Editing & { extent: Extent; scale: number; limits: Edges }) {
  const { motion, dragged, onChange, onDrag, extent, scale, limits } = props;
  const grip = useRef<{ x: number; y: number; move: Move } | null>(null);
  const shown = dragged ?? motion;
  const [box, gate] = [boxOf(shown, limits), shown.gate];
  const metres = 1e3 * scale;
  const at = (x: number, z: number, size = {}) =>
    pixels({
      left: x * metres - extent.x[0] * scale,
      top: z * metres - extent.z[0] * scale,
      ...size,
    });

  const handle = (label: string, move: Move): ButtonHTMLAttributes<HTMLButtonElement> => ({
    "aria-label": label,
    disabled: !onChange,
    onPointerDown: ({ button, currentTarget, pointerId, clientX, clientY }) => {
      if (button) return;
      currentTarget.setPointerCapture(pointerId);
      grip.current = { x: clientX, y: clientY, move };
    },
    onPointerMove: ({ clientX, clientY }) => {
      const held = grip.current;
      if (!held) return;
      const change = held.move((clientX - held.x) / metres, (clientY - held.y) / metres);
      onDrag?.({ ...motion, ...change });
    },
    onLostPointerCapture: () => {
      if (dragged) onChange?.(shown);
      grip.current = null;
      onDrag?.(null);
    },
    onKeyDown: (event) => {
      const step = ARROWS[event.key];
      if (!step) return;
      event.preventDefault();
      event.stopPropagation();
      onChange?.({ ...motion, ...move(step[0] * 0.5e-3, step[1] * 0.5e-3) });
    },
  });

  const moveBox: Move = (dx, dz) => {
    const x = clamp(dx, limits.x_min - box.x_min, limits.x_max - box.x_max);
    const z = clamp(dz, limits.z_min - box.z_min, limits.z_max - box.z_max);
    const [x_min, x_max] = [box.x_min + x, box.x_max + x];
    return { box: { x_min, x_max, z_min: Math.max(box.z_min + z, 0), z_max: box.z_max + z } };
  };
  const sizeBox: Move = (dx, dz) => {
    const x_max = clamp(box.x_max + dx, box.x_min + LEAST_BOX, limits.x_max);
    return {
      box: { ...box, x_max, z_max: clamp(box.z_max + dz, box.z_min + LEAST_BOX, limits.z_max) },
    };
  };
  const moveGate: Move = (dx, dz) => ({
    gate: gate && {
      ...gate,
      x: clamp(gate.x + dx, limits.x_min, limits.x_max),
      z: clamp(gate.z + dz, limits.z_min, limits.z_max),
    },
  });
  const arm = ARM_PX / metres;
  const [armX, armZ] = [arm * Math.sin(gate?.angle ?? 0), arm * Math.cos(gate?.angle ?? 0)];
  const turnGate: Move = (dx, dz) => {
    // Past the horizontal the arm stops, and does not jump to the other side.
    const angle = allowedAngle(Math.atan2(armX + dx, armZ + dz), motion.mode);
    return { gate: gate && { ...gate, angle } };
  };

  if (motion.mode === "bmode") return null;
  const size = {
    width: (box.x_max - box.x_min) * metres,
    height: (box.z_max - box.z_min) * metres,
  };
  const side = Math.max((gate?.size ?? 0) * metres, 8);
  return (
    <div class="handles">
      {motion.mode !== "spectral" && (
        <>
          <button
            type="button"
            class="box"
            style={at(box.x_min, box.z_min, size)}
            {...handle("Box", moveBox)}
          />
          <button
            type="button"
            class="knob"
            style={at(box.x_max, box.z_max)}
            {...handle("Size of the box", sizeBox)}
          />
        </>
      )}
      {gate && (
        <>
          <i
            style={{ ...at(gate.x, gate.z, { height: 2 * ARM_PX }), rotate: `${-gate.angle}rad` }}
          />
          <button
            type="button"
            class="gate"
            style={at(gate.x, gate.z, { width: side, height: side })}
            {...handle("Gate", moveGate)}
          />
          <button
            type="button"
            class="knob"
            style={at(gate.x + armX, gate.z + armZ)}
            {...handle("Direction of the gate", turnGate)}
          />
        </>
      )}
    </div>
  );
}
