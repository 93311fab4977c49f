import type { Limits, Sweep } from "../api/server";
import { Line } from "../console/Line";
import { Menu } from "../console/Menu";
import { NumberField } from "../console/NumberField";
import { rounded } from "../format";
import { NumberList } from "./NumberList";
import { QUANTITIES, type Quantity } from "./sweep";

const TRIGGERS = { free: "None", ecg: "ECG's R wave", external: "External" };

interface Props {
  sweep: Sweep;
  limits: Limits;
  onChange(change: Partial<Sweep>): void;
}

/** What all the parts share: the pulse, the receiver and the trigger. */
export function PassFields({ sweep, limits, onChange }: Props) {
  const settable = (Object.keys(QUANTITIES) as Quantity[]).filter((name) => limits[name]);
  return (
    <>
      <fieldset>
        <legend>Pulse and receiver</legend>
        {settable.map((name) => {
          const [label, unit, factor] = QUANTITIES[name];
          const range = limits[name]?.map((end) => rounded(end * factor, 4)).join(" to ");
          return (
            <div key={name} title={`${range} ${unit}`}>
              <Line name={label} unit={unit}>
                <NumberField
                  label={label}
                  factor={factor}
                  value={sweep[name]}
                  onChange={(value) => onChange({ [name]: value })}
                />
              </Line>
            </div>
          );
        })}
        {limits.time_gain && (
          <>
            <Line name="Time-gain" unit="dB">
              <NumberList
                label="Time-gain"
                empty="The scanner's own"
                values={sweep.time_gain}
                onChange={(time_gain) => onChange({ time_gain })}
              />
            </Line>
            <p class="note">
              Gains from {limits.time_gain.join(" to ")} dB, at even steps down the record.
            </p>
          </>
        )}
        {!settable.length && <p class="note">This scanner's pulse and gain are fixed.</p>}
      </fieldset>
      {limits.triggers.length > 1 && (
        <fieldset>
          <legend>Trigger</legend>
          <Menu
            label="Trigger"
            value={sweep.trigger}
            options={TRIGGERS}
            only={limits.triggers}
            onChoose={(trigger) => onChange({ trigger })}
          />
          {sweep.trigger !== "free" && (
            <Line name="Delay" unit="ms">
              <NumberField
                label="Trigger delay"
                factor={1e3}
                value={sweep.trigger_delay}
                onChange={(delay) => onChange({ trigger_delay: delay ?? 0 })}
              />
            </Line>
          )}
          {limits.triggers.includes("ecg") && (
            <label class="check">
              <input
                type="checkbox"
                checked={sweep.ecg || sweep.trigger === "ecg"}
                disabled={sweep.trigger === "ecg"}
                onChange={({ currentTarget }) => onChange({ ecg: currentTarget.checked })}
              />
              Show and record the ECG
            </label>
          )}
        </fieldset>
      )}
    </>
  );
}
