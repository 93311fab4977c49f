/** Which of the files that were dropped together describes which. */

export interface Pairing {
  pairs: { file: File; description?: File }[];
  /** Descriptions that go with none of the files. */
  unused: File[];
}

const stem = (name: string) => name.replace(/(?<=.)\.[^.]*$/, "").toLowerCase();
const isDescription = ({ name, size }: File) => /\.(toml|json)$/i.test(name) && size < 40_000;

/**
 * A description goes with the file that it names, or that it is named after. If it is the only one
 * and goes with no file, it describes them all.
 */
export async function pairFiles(files: File[]): Promise<Pairing> {
  const texts = files.filter(isDescription);
  const echoes = files.filter((file) => !isDescription(file));
  if (!echoes.length) return { pairs: files.map((file) => ({ file })), unused: [] };
  const named = await Promise.all(texts.map(fileNamedIn));
  const own = echoes.map(({ name }) =>
    [
      texts.find((text) => stem(text.name) === name.toLowerCase()),
      texts.find((_, place) => named[place] === name.toLowerCase()),
      texts.find((text) => stem(text.name) === stem(name)),
    ].find(Boolean),
  );
  const shared = texts.length === 1 && !own.some(Boolean) ? texts[0] : undefined;
  return {
    pairs: echoes.map((file, place) => ({ file, description: own[place] ?? shared })),
    unused: texts.filter((text) => text !== shared && !own.includes(text)),
  };
}

/** Return the value of a description's `file`. */
async function fileNamedIn(description: File): Promise<string | undefined> {
  // UTF-16 reads as UTF-8 with a zero after each letter.
  const text = (await description.text().catch(() => "")).replaceAll("\0", "");
  const entry = /(?:^|[{,\ufffd])\s*"?file"?\s*[=:]\s*(["'])(.+?)\1/im;
  return entry.exec(text)?.[2]?.toLowerCase();
}
