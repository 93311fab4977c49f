import { bearings, lengthOf, NAMES, type Turn, type Volume, vector } from "./cuts";

const CORNERS = `#version 300 es
out vec2 place;
void main() {
  place = vec2(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0);
  gl_Position = vec4(place, 0.0, 1.0);
}`;

// Lengths are in the volume's half diagonal, so that it fits at any turn.
const RAYS = `#version 300 es
precision highp float;
uniform highp sampler3D voxels;
uniform mat3 bearings;
uniform vec3 extent;
uniform vec2 greyOfByte;
uniform float stride;
uniform bool shaded;
in vec2 place;
out vec4 color;

float grey(vec3 at) {
  return greyOfByte.x + greyOfByte.y * textureLod(voxels, 0.5 + 0.5 * at / extent, 0.0).r;
}

void main() {
  vec3 eye = bearings * vec3(place.x, -place.y, 0.0), sight = bearings[2] + 1e-6;
  vec3 ends = (sign(sight) * extent - eye) / sight, starts = (-sign(sight) * extent - eye) / sight;
  float near = max(max(starts.x, starts.y), starts.z), far = min(min(ends.x, ends.y), ends.z);
  float value = 0.0, clear = 1.0;
  for (float way = near; way < far && clear > 0.03; way += stride) {
    vec3 at = eye + way * sight;
    float level = grey(at);
    if (!shaded) value = max(value, level);
    else if (level > 0.6) {
      vec2 d = vec2(stride, 0.0);
      vec3 slope = vec3(grey(at + d.xyy), grey(at + d.yxy), grey(at + d.yyx)) - level;
      vec3 light = normalize(sight + 0.5 * (bearings[0] + bearings[1]));
      float cover = smoothstep(0.6, 0.75, level);
      value += clear * cover * (0.25 + 0.75 * max(dot(normalize(slope + 1e-6), light), 0.0));
      clear *= 1.0 - cover;
    }
  }
  vec3 tint = shaded ? vec3(1.0, 0.85, 0.65) : vec3(1.0);
  color = vec4(max(value * tint, near < far ? 0.07 : 0.0), 1.0);
}`;

let available: boolean | undefined;

export function hasWebGL(): boolean {
  available ??= !!document.createElement("canvas").getContext("webgl2");
  return available;
}

/** Draws a volume's maximum along each ray, or its lit surfaces. */
export class Raycaster {
  private readonly program: WebGLProgram;
  private loaded: Uint8Array | null = null;

  constructor(private readonly gl: WebGL2RenderingContext) {
    this.program = gl.createProgram();
    for (const [kind, source] of [
      [gl.VERTEX_SHADER, CORNERS],
      [gl.FRAGMENT_SHADER, RAYS],
    ] as const) {
      const shader = gl.createShader(kind) as WebGLShader;
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    gl.bindTexture(gl.TEXTURE_3D, gl.createTexture());
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    gl.texParameteri(gl.TEXTURE_3D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    for (const side of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T, gl.TEXTURE_WRAP_R]) {
      gl.texParameteri(gl.TEXTURE_3D, side, gl.CLAMP_TO_EDGE);
    }
  }

  /** `greys` are those of the bytes 0 and 255, where black is 0 and white 1. */
  draw(volume: Volume, turn: Turn, greys: [number, number], shaded: boolean): void {
    const { gl } = this;
    const { x, y, z, pixels } = volume;
    if (pixels !== this.loaded) {
      const size = [x.count, y.count, z.count] as const;
      gl.texImage3D(gl.TEXTURE_3D, 0, gl.R8, ...size, 0, gl.RED, gl.UNSIGNED_BYTE, pixels);
      this.loaded = pixels;
    }
    const lengths = vector((name) => lengthOf(volume[name]));
    const diagonal = Math.hypot(...lengths);
    const step = Math.max(Math.min(...NAMES.map((name) => volume[name].step)), diagonal / 1000);
    const uniform = (name: string) => gl.getUniformLocation(this.program, name);
    gl.uniformMatrix3fv(uniform("bearings"), false, bearings(turn).flat());
    gl.uniform3fv(
      uniform("extent"),
      lengths.map((length) => length / diagonal),
    );
    gl.uniform2f(uniform("greyOfByte"), greys[0], greys[1] - greys[0]);
    gl.uniform1f(uniform("stride"), (2 * step) / diagonal);
    gl.uniform1i(uniform("shaded"), +shaded);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }
}
