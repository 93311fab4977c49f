import { defineConfig } from "vite";

export default defineConfig({
  base: "./",
  build: { outDir: "../server/axicon_server/viewer", emptyOutDir: true },
});
