export const COLOR_MAP_NAMES = {
  grey: "Grey",
  inverted: "Inverted",
  sepia: "Sepia",
  ice: "Ice",
  hot: "Hot",
  viridis: "Viridis",
};

export type ColorMap = keyof typeof COLOR_MAP_NAMES;

/** Each runs from the weakest echo to the strongest. */
export const COLOR_MAPS: Record<ColorMap, string[]> = {
  grey: ["#000000", "#ffffff"],
  inverted: ["#ffffff", "#000000"],
  sepia: ["#000000", "#a06e3c", "#fff5dc"],
  ice: ["#000000", "#4678aa", "#f0faff"],
  hot: ["#000000", "#e60000", "#ffd200", "#ffffff"],
  viridis: "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split(" "),
};

const palettes = new Map<string[], Uint32Array>();

/** 256 opaque pixels that run through the colours. */
export function paletteOf(colors: string[]): Uint32Array {
  const known = palettes.get(colors);
  if (known) return known;
  const stops = colors.map((color) => Number.parseInt(color.slice(1), 16));
  const made = new Uint32Array(256).map((_, index) => {
    const place = (index / 255) * (stops.length - 1);
    const [from, to] = [stops[Math.floor(place)] ?? 0, stops[Math.ceil(place)] ?? 0];
    const part = (shift: number) =>
      Math.round(((from >> shift) & 255) * (1 - (place % 1)) + ((to >> shift) & 255) * (place % 1));
    return 0xff000000 | (part(0) << 16) | (part(8) << 8) | part(16);
  });
  palettes.set(colors, made);
  return made;
}
