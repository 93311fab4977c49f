import { expect, test, vi } from "vitest";
import { type Description, Refusal, type Server } from "../api/server";
import { withText } from "./draft";
import { type Upload, Uploads } from "./uploads";

vi.stubGlobal("addEventListener", () => {});
vi.mock("./transfer", () => ({
  Transfer: class {
    constructor(
      readonly server: { staged: Set<string> },
      readonly file: File,
    ) {}
    send = async () => this.server.staged.add(this.file.name) && { id: this.file.name };
    discard = () => this.server.staged.delete(this.file.name);
  },
}));

/** Drop files on a server that holds them by name, and wait for the first one's review. */
async function drop(contents: Record<string, Description | string>) {
  const [staged, stored] = [new Set<string>(), {} as Record<string, Description>];
  const server = {
    get: async () => ({ max_upload: 1e9 }),
    staged,
    async send(method: string, route: string, body: Record<string, never>) {
      const [, name = "", verb] = route.split(/[/?]/);
      if (route === "jobs") return;
      if (!staged.has(name)) throw new Refusal(404, { detail: "It is gone." });
      if (verb === "preview") {
        const text = atob(body.description ?? "");
        if (!text.startsWith("{")) throw new Refusal(422, { detail: "It is not JSON." });
        return { options: JSON.parse(text) };
      }
      staged.delete(name);
      if (method === "POST") stored[name] = body.options ?? {};
      return { study_id: "study", recording_id: name };
    },
  };
  const uploads = new Uploads(server as unknown as Server);
  const files = Object.entries(contents).map(
    ([name, content]) => new File([JSON.stringify(content)], name),
  );
  await uploads.add(files, null);
  await settle();
  return { uploads, first: uploads.reviewed as Upload, staged, stored };
}

const settle = () => new Promise((resolve) => setTimeout(resolve, 100));
const TWO = { a: "", "a.json": { sound_speed: 1480 }, b: "", "b.json": { sound_speed: 1600 } };

test.each([
  [false, 1600],
  [true, 1500],
])("with overrule %s, the other file's speed is %d", async (overrule, sound_speed) => {
  const { uploads, first, stored } = await drop({ ...TWO, c: "" });
  uploads.answer(first, (draft) => withText(draft, "sound_speed", "1500"));
  uploads.acceptAll(first, overrule);
  const typed = { sound_speed: 1500 };
  await vi.waitFor(() => expect(stored).toEqual({ a: typed, b: { sound_speed }, c: typed }));
});

test("a change to a shared description goes to every file", async () => {
  const { uploads, first, stored } = await drop({ a: "", b: "", "all.json": { pitch: 3e-4 } });
  uploads.answer(first, (draft) => withText(draft, "pitch", "0.2"));
  uploads.acceptAll(first, false);
  await vi.waitFor(() => expect(stored).toEqual({ a: { pitch: 2e-4 }, b: { pitch: 2e-4 } }));
});

test("a file with a bad description comes up for review, and is not stored without it", async () => {
  const { uploads, first, stored } = await drop({ ...TWO, "b.json": "nonsense" });
  uploads.acceptAll(first, false);
  await vi.waitFor(() => expect(uploads.reviewed?.descriptionFault).toBe("It is not JSON."));
  await settle();
  expect(Object.keys(stored)).toEqual(["a"]);
});

test("files wait for room on the server, and those that it dropped are sent again", async () => {
  const names = Array.from({ length: 40 }, (_, place) => [`scan${place}`, ""]);
  const { uploads, first, staged, stored } = await drop(Object.fromEntries(names));
  expect(staged.size).toBe(8);
  staged.clear();
  uploads.answer(first, (draft) => withText(draft, "pitch", "0.2"));
  uploads.acceptAll(first, false);
  await vi.waitFor(() => expect(Object.values(stored)).toEqual(Array(40).fill({ pitch: 2e-4 })));
});

test("closing the import step opens no other file, and discarding frees the server", async () => {
  const { uploads, staged } = await drop(TWO);
  uploads.postpone();
  expect([uploads.reviewed, staged.size]).toEqual([undefined, 2]);
  uploads.review(uploads.items[1] as Upload);
  expect(uploads.reviewed?.file.name).toBe("b");
  uploads.dismiss(...uploads.items);
  expect(staged.size).toBe(0);
});
