import { afterEach, expect, test, vi } from "vitest";
import { readWhole } from "./download";
import { Refusal } from "./refusal";

afterEach(() => void vi.useRealTimers());

/** An answer with some text, which a final "|" cuts and a final "…" leaves hanging. */
function answer(text: string, status = 200, headers: HeadersInit = { ETag: '"a"' }): Response {
  const pieces = [...text];
  const pull = (stream: ReadableStreamDefaultController) => {
    const piece = pieces.shift();
    if (piece === "|") stream.error(new TypeError("network error"));
    else if (piece === "…") return;
    else if (piece) stream.enqueue(new TextEncoder().encode(piece));
    else stream.close();
  };
  return new Response(new ReadableStream({ pull }, { highWaterMark: 0 }), { status, headers });
}

const part = (text: string, span: string, ETag = '"a"') =>
  answer(text, 206, { ETag, "Content-Range": `bytes ${span}` });

test("asks for the rest, through a restart of the server", async () => {
  const ask = vi.fn().mockRejectedValueOnce(new Refusal(502, null));
  ask.mockResolvedValueOnce(part("cd|", "2-4/5")).mockResolvedValueOnce(part("e", "4-4/5"));
  expect(await (await readWhole(answer("ab|"), ask)).text()).toBe("abcde");
  expect(ask).toHaveBeenLastCalledWith({ Range: "bytes=4-", "If-Range": '"a"' });
});

test("never joins two versions of a file", async () => {
  const ask = vi.fn().mockResolvedValueOnce(answer("x|", 200, { ETag: '"b"' }));
  ask.mockResolvedValueOnce(part("yz", "1-2/3", '"b"'));
  expect(await (await readWhole(answer("ab|"), ask)).text()).toBe("xyz");
  expect(ask).toHaveBeenLastCalledWith({ Range: "bytes=1-", "If-Range": '"b"' });
});

test.each([
  ["a part of another version", async () => part("z", "2-2/3", '"b"')],
  ["another part", async () => part("bc", "1-2/3")],
  ["too short a part", async () => part("c", "2-2/4")],
  ["no part", () => Promise.reject(new Refusal(416, null))],
])("starts anew when it is given %s", async (_, first) => {
  const ask = vi.fn().mockImplementationOnce(first).mockResolvedValueOnce(answer("xyz"));
  expect(await (await readWhole(answer("ab|"), ask)).text()).toBe("xyz");
  expect(ask).toHaveBeenLastCalledWith({});
});

test("takes a long silence for a cut", async () => {
  vi.useFakeTimers();
  const reading = readWhole(answer("ab…"), async () => part("c", "2-2/3"));
  await vi.advanceTimersByTimeAsync(50_000);
  expect(await (await reading).text()).toBe("abc");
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
