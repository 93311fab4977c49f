import { useEffect, useState } from "preact/hooks";
import {
  explain,
  type Limits,
  type Part,
  type Plan,
  type Scanner,
  type Server,
  type Settings,
  type Sweep,
} from "../api/server";
import { inViewerUnits } from "../api/units";
import { useAction } from "../api/useAction";
import { Dialog } from "../Dialog";
import { Presets } from "../Presets";
import { PartFields } from "./PartFields";
import { PassFields } from "./PassFields";
import { PlanView } from "./PlanView";
import { partOf, sweepOf, withPreset } from "./sweep";

const TYPING_MS = 150;

interface Props {
  server: Server;
  scanner: Scanner;
  settings: Settings;
  limits: Limits;
  /** Someone else has control, so a sequence can be drafted and saved, but not applied. */
  locked: boolean;
  onClose(): void;
}

/** Drafts a sequence. The station says what it would do, and nothing changes until it is applied. */
export function SequenceEditor({ server, scanner, settings, limits, locked, onClose }: Props) {
  const route = `scanners/${scanner.id}`;
  const [sweep, setSweep] = useState(() => sweepOf(settings));
  const [seen, setSeen] = useState<{ of: Sweep; plan: Plan | null; refusal: string | null }>();
  const action = useAction(onClose);
  const parts = [partOf(sweep), ...sweep.chain];
  const setParts = ([first, ...chain]: Part[]) => setSweep({ ...sweep, ...first, chain });

  useEffect(() => {
    let current = true;
    const timer = setTimeout(async () => {
      const answer = await server.send<Plan>("POST", `${route}/preview`, sweep).then(
        (plan) => ({ plan, refusal: plan.refusal && inViewerUnits(plan.refusal) }),
        (cause) => ({ plan: null, refusal: explain(cause) }),
      );
      if (current) setSeen({ of: sweep, ...answer });
    }, TYPING_MS);
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [server, route, sweep, scanner.ceiling]);

  function apply(event: MouseEvent, start: boolean) {
    if (!(event.currentTarget as HTMLButtonElement).form?.reportValidity()) return;
    void action.run(async () => {
      await server.send("PATCH", `${route}/settings`, sweep);
      if (start) await server.send("POST", `${route}/start`);
    });
  }

  const blocked = locked || action.busy || seen?.of !== sweep || seen.refusal !== null;
  return (
    <Dialog title={`Sequence for ${scanner.name}`} onClose={onClose}>
      <form class="sequence" onSubmit={(event) => event.preventDefault()}>
        <div class="columns">
          <div class="part">
            {parts.map((part, place) => (
              <PartFields
                key={`${place} of ${parts.length}`}
                title={`Part ${place + 1}`}
                part={part}
                limits={limits}
                onChange={(changed) => setParts(parts.with(place, changed))}
                onRemove={parts.length > 1 ? () => setParts(parts.toSpliced(place, 1)) : undefined}
              />
            ))}
            {parts.length < limits.max_parts && (
              <button type="button" onClick={() => setParts([...parts, parts.at(-1) as Part])}>
                Add a part
              </button>
            )}
          </div>
          <div class="part">
            <PassFields
              sweep={sweep}
              limits={limits}
              onChange={(change) => setSweep({ ...sweep, ...change })}
            />
            <Presets<Partial<Sweep>>
              server={server}
              kind="sequence"
              values={sweep}
              onChoose={(preset) => setSweep(withPreset(sweep, preset, limits))}
            />
          </div>
          <section class="part" aria-label="Plan" aria-busy={seen?.of !== sweep}>
            {seen?.plan && <PlanView plan={seen.plan} triggered={sweep.trigger !== "free"} />}
          </section>
        </div>
        {seen?.refusal && (
          <p class="refusal" role="alert">
            {seen.refusal}
          </p>
        )}
        {action.refusal}
        <footer>
          {locked && <span class="note">Someone else has control.</span>}
          <button type="button" disabled={blocked} onClick={(event) => apply(event, false)}>
            Apply
          </button>
          {scanner.state === "stopped" && (
            <button
              type="button"
              class="primary"
              disabled={blocked}
              onClick={(event) => apply(event, true)}
            >
              Apply and start
            </button>
          )}
        </footer>
      </form>
    </Dialog>
  );
}
