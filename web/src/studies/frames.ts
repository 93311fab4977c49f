import type { Result } from "../api/server";

/** What says which of a recording's frames went into each of a result's. */
type Layout = Pick<Result, "start" | "stop" | "n_frames" | "images_per_frame" | "ensembles">;

/**
 * The recording's first and last frame that went into one of a result's frames. Beyond the result's
 * ends, its first and last ensembles are taken to go on.
 */
export function sourceOf({ ensembles, images_per_frame }: Layout, frame: number): [number, number] {
  let place = Math.floor(frame / images_per_frame);
  for (const [index, { first, length, step, count }] of ensembles.entries()) {
    if (place < count || index === ensembles.length - 1) {
      return [first + place * step, first + place * step + length - 1];
    }
    place -= count;
  }
  return [frame, frame];
}

export function describeSource(result: Layout, frame: number): string {
  const [first, last] = sourceOf(result, frame);
  const each = result.images_per_frame;
  if (each > 1) return `Image ${(frame % each) + 1}/${each} in frame ${first}`;
  return first === last ? `Frame ${first}` : `Frames ${first}–${last}`;
}

/** The recording's last frame that went into a result. */
export function lastSource(result: Layout): number {
  return sourceOf(result, result.n_frames - 1)[1];
}

/** The first and last frame that the result's job was given, or null if that was all of them. */
export function chosenFrames(result: Layout, recorded: number): [number, number] | null {
  const last = (result.stop ?? lastSource(result) + 1) - 1;
  // With no room for another ensemble, the job may as well have been given the rest.
  const toTheEnd = sourceOf(result, result.n_frames)[1] >= recorded || last + 1 >= recorded;
  return result.start === 0 && toTheEnd ? null : [result.start, last];
}

/** The recording's frame that one of a result's frames shows. */
export function middleOf(result: Layout, frame: number): number {
  const [first, last] = sourceOf(result, frame);
  return Math.ceil((first + last) / 2);
}

/** The result's frame nearest to one of the recording's. It may be outside the result. */
export function frameNear(result: Layout, recorded: number): number {
  const [start, last] = [sourceOf(result, 0)[0], lastSource(result)];
  if (recorded < start) return recorded - start;
  if (recorded > last) return result.n_frames - 1 + recorded - last;
  let [before, nearest, least] = [0, 0, Infinity];
  for (const { first, length, step, count } of result.ensembles) {
    const offset = recorded - first - Math.floor(length / 2);
    const place = Math.min(Math.max(Math.round(offset / (step || 1)), 0), count - 1);
    const distance = Math.abs(offset - place * step);
    if (distance <= least) [nearest, least] = [before + place, distance];
    before += count;
  }
  return (nearest + 1) * result.images_per_frame - 1;
}
