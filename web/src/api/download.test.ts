import { afterEach, expect, test, vi } from "vitest";
import { readWhole } from "./download";
import { Refusal } from "./refusal";

afterEach(() => void vi.useRealTimers());

/** An answer with some text, in which a final "|" stands for a cut. */
function answer(text: string, status = 200, headers: HeadersInit = { ETag: '"a"' }): Response {
  const pieces = [...text];
  const pull = (stream: ReadableStreamDefaultController) => {
    const piece = pieces.shift();
    if (piece === "|") stream.error(new TypeError("network error"));
    else if (piece) stream.enqueue(new TextEncoder().encode(piece));
    else stream.close();
  };
  return new Response(new ReadableStream({ pull }, { highWaterMark: 0 }), { status, headers });
}

test("asks for the rest, through a restart of the server", async () => {
  const ask = vi.fn().mockRejectedValueOnce(new Refusal(502, null));
  ask.mockResolvedValueOnce(answer("cd|", 206)).mockResolvedValueOnce(answer("e", 206));
  expect(await (await readWhole(answer("ab|"), ask)).text()).toBe("abcde");
  expect(ask).toHaveBeenLastCalledWith({ Range: "bytes=4-", "If-Range": '"a"' });
});

test("never joins two versions of a file", async () => {
  const ask = vi.fn().mockResolvedValueOnce(answer("x|", 200, { ETag: '"b"' }));
  ask.mockResolvedValueOnce(answer("yz", 206));
  expect(await (await readWhole(answer("ab|"), ask)).text()).toBe("xyz");
  expect(ask).toHaveBeenLastCalledWith({ Range: "bytes=1-", "If-Range": '"b"' });
});

test("gives a refusal's cause, and does not resume what has no version", async () => {
  const ask = vi.fn().mockRejectedValue(new Refusal(500, { detail: "Frame 3 is damaged." }));
  await expect(readWhole(answer("ab|"), ask)).rejects.toThrow("Frame 3 is damaged.");
  await expect(readWhole(answer("ab|", 200, {}), ask)).rejects.toThrow("network error");
  expect(ask).toHaveBeenCalledOnce();
});

test("gives up when it gets no further", async () => {
  vi.useFakeTimers();
  const failing = expect(readWhole(answer("ab|"), async () => answer("ab|"))).rejects.toThrow();
  await vi.advanceTimersByTimeAsync(130_000);
  await failing;
});
