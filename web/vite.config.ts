import { defineConfig } from "vitest/config";

export default defineConfig({
  base: "./",
  build: { outDir: "../server/axicon_server/viewer", emptyOutDir: true },
  test: { include: ["src/**/*.test.{ts,tsx}"] },
});
