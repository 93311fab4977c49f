import { expect, test } from "vitest";
import { pairFiles } from "./pairing";

/** Return each file's description, and then those that are not used. */
async function paired(names: string, texts: Record<string, string> = {}) {
  const files = names.split(" ").map((name) => new File([texts[name] ?? ""], name));
  const { pairs, unused } = await pairFiles(files);
  const found = pairs.map(({ description }) => description?.name ?? "none");
  return [found.join(" "), ...unused.map(({ name }) => name)];
}

test.each([
  ["a.bin b.bin B.TOML a.bin.json", ["a.bin.json B.TOML"]],
  ["a.bin b.bin all.toml", ["all.toml all.toml"]],
  ["a.bin b.bin a.toml", ["a.toml none"]],
  ["a.bin a.toml a.bin.toml", ["a.bin.toml", "a.toml"]],
  ["a.bin x.toml y.toml", ["none", "x.toml", "y.toml"]],
  ["x.toml", ["none"]],
])("of %s, the descriptions are %j", async (names, expected) => {
  expect(await paired(names)).toEqual(expected);
});

test("a description goes with the file that it names", async () => {
  const texts = { "x.toml": "pitch = 3e-4\nfile = 'b.bin'", "y.json": '{"file": "a.bin"}' };
  expect(await paired("a.bin b.bin x.toml y.json", texts)).toEqual(["y.json x.toml"]);
});
