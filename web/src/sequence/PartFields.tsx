import type { Limits, Part } from "../api/server";
import { Line } from "../console/Line";
import { Menu } from "../console/Menu";
import { NumberField } from "../console/NumberField";
import { DEGREES } from "../format";
import { NumberList } from "./NumberList";
import { CODINGS, SCHEMES, usualCount } from "./sweep";

interface Props {
  title: string;
  part: Part;
  limits: Limits;
  onChange(part: Part): void;
  onRemove?: () => void;
}

/** One part of a chain. */
export function PartFields({ title, part, limits, onChange, onRemove }: Props) {
  const change = (fields: Partial<Part>) => onChange({ ...part, ...fields });
  const even = { angles: [], wavenumbers: [] };
  const listed = part.angles.length || part.wavenumbers.length;
  return (
    <fieldset>
      <legend>
        {title}
        {onRemove && (
          <button type="button" class="quiet" aria-label={`Remove ${title}`} onClick={onRemove}>
            Remove
          </button>
        )}
      </legend>
      <Menu
        label="Scheme"
        value={part.scheme}
        options={SCHEMES}
        only={limits.schemes}
        onChoose={(scheme) =>
          change({ scheme, n_angles: usualCount(scheme, limits.n_angles[1]), ...even })
        }
      />
      {limits.codings.length > 1 && (
        <Menu
          label="Pulse"
          value={part.coding}
          options={CODINGS}
          only={limits.codings}
          onChoose={(coding) => change({ coding })}
        />
      )}
      {part.scheme !== "recorded" && (
        <>
          <Line name="Waves, over" unit="°">
            <NumberField
              label="Waves"
              whole
              value={listed || part.n_angles}
              onChange={(count) => change({ n_angles: count ?? 0, ...even })}
            />
            <NumberField
              label="Angle span"
              factor={DEGREES}
              value={part.angle_span}
              onChange={(span) => change({ angle_span: span ?? 0, ...even })}
            />
          </Line>
          {part.scheme.endsWith("_beams") ? (
            <Line name="Wavenumbers" unit="rad/mm">
              <NumberList
                label="Wavenumbers"
                empty="Evenly spaced"
                factor={1e-3}
                values={part.wavenumbers}
                onChange={(wavenumbers) => change({ ...even, wavenumbers })}
              />
            </Line>
          ) : (
            <Line name="Angles" unit="°">
              <NumberList
                label="List of angles"
                empty="Evenly spaced"
                factor={DEGREES}
                values={part.angles}
                onChange={(angles) => change({ ...even, angles })}
              />
            </Line>
          )}
        </>
      )}
      {limits.ensemble[1] > 1 && (
        <Line name="Ensemble" unit="frames">
          <NumberField
            label="Frames in a pass"
            whole
            value={part.ensemble}
            onChange={(count) => change({ ensemble: count ?? 0 })}
          />
        </Line>
      )}
    </fieldset>
  );
}
