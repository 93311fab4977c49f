import { useContext, useState } from "preact/hooks";
import { Myself } from "../accounts/myself";
import type { Scanner, Server } from "../api/server";
import { useAction } from "../api/useAction";
import { Line } from "../console/Line";
import { Menu } from "../console/Menu";
import { NumberField } from "../console/NumberField";
import { Slider } from "../console/Slider";
import type { Commands } from "../live/useCommands";
import { SequenceEditor } from "./SequenceEditor";

interface Props {
  server: Server;
  scanner: Scanner;
  commands: Commands;
  disabled: boolean;
  locked: boolean;
}

/** The voltage and its ceiling, the part that is shown, and the way into the editor. */
export function SequenceControls({ server, scanner, commands, disabled, locked }: Props) {
  const [editing, setEditing] = useState(false);
  const action = useAction();
  const admin = useContext(Myself)?.admin;
  const { settings, limits, ceiling } = scanner;
  if (!settings || !limits) return null;
  const parts = [settings, ...settings.chain].map((_, n) => [String(n), `Part ${n + 1}`]);
  const [lowest, highest] = limits.voltage ?? [0, 0];
  return (
    <>
      <fieldset class="transmit">
        <legend>
          Transmit
          <button type="button" class="quiet" onClick={() => setEditing(true)}>
            Edit sequence
          </button>
        </legend>
        <fieldset disabled={disabled}>
          {limits.voltage && (
            <Slider
              label="Voltage"
              unit="V"
              step={1}
              value={commands.pending.voltage ?? settings.voltage ?? lowest}
              range={[lowest, Math.max(Math.min(highest, ceiling ?? highest), lowest)]}
              onCommit={(voltage) => commands.send({ voltage })}
            />
          )}
          {parts.length > 1 && (
            <Menu
              label="Part shown"
              value={String(settings.part)}
              options={Object.fromEntries(parts)}
              onChoose={(part) => commands.send({ part: Number(part) })}
            />
          )}
        </fieldset>
        {limits.voltage && admin && (
          <Line name="Ceiling" unit="V">
            <NumberField
              label="Voltage ceiling"
              empty="None"
              patient
              min={0}
              value={ceiling}
              onChange={(voltage) =>
                action.run(() => server.send("PUT", `scanners/${scanner.id}/ceiling`, { voltage }))
              }
            />
          </Line>
        )}
        {!admin && ceiling !== null && <p class="note">The ceiling is {ceiling} V.</p>}
        {action.refusal}
      </fieldset>
      {editing && (
        <SequenceEditor
          {...{ server, scanner, settings, limits, locked }}
          onClose={() => setEditing(false)}
        />
      )}
    </>
  );
}
