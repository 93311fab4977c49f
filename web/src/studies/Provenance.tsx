import type { Result, Server, Study } from "../api/server";
import { useAction } from "../api/useAction";
import { bytes, moment, rounded } from "../format";
import { Exporter } from "./Exporter";
import { lastSource } from "./frames";
import { describeSize } from "./recipe";

interface Props {
  server: Server;
  study: Study;
  result: Result;
  dynamicRange: number;
  /** The one on the screen. */
  frame(): number;
  onChange(): void;
}

/** Where the result on the screen came from, and the ways to take it away. */
export function Provenance({ server, study, result, dynamicRange, frame, onChange }: Props) {
  const action = useAction(onChange);
  const { id, x, z, start } = result;
  const requests = {
    "Download arrays": () => server.download(`results/${id}/download`),
    Pictures: () => server.download(`results/${id}/pictures`, { dynamic_range: dynamicRange }),
    ...(study.role !== "viewer" && {
      "Delete result": () => server.send("DELETE", `results/${id}`),
    }),
  };
  const style = { dynamic_range: dynamicRange };
  const formats = {
    "This frame, PNG": () => ({ format: "png", style, start: frame(), stop: frame() + 1 }),
    "Movie, MP4": () => ({ format: "mp4", style }),
    ...(!result.y && { "DICOM cine": () => ({ format: "dcm", style }) }),
    "NumPy, .npz": () => ({ format: "npz" }),
    "MATLAB, .mat": () => ({ format: "mat" }),
    "HDF5, .h5": () => ({ format: "h5" }),
    "Envelope, NIfTI": () => ({ format: "nii.gz" }),
  };
  return (
    <fieldset>
      <legend>This result</legend>
      <p class="note">
        Frames {start} to {lastSource(result)} of the recording, on {describeSize(result)} points,{" "}
        {rounded(x.step * 1e3)} × {rounded(z.step * 1e3)} mm apart. Made {moment(result.created)} by
        Axicon {result.version}. {bytes(result.size)}, with the id <code>{id}</code>.
      </p>
      <div class="links">
        {Object.entries(requests).map(([label, request]) => (
          <button
            key={label}
            type="button"
            class="quiet"
            disabled={action.busy}
            onClick={() => action.run(request)}
          >
            {label}
          </button>
        ))}
      </div>
      <Exporter server={server} label="Export result" route={`results/${id}`} formats={formats} />
      {action.refusal}
    </fieldset>
  );
}
