import { Fragment } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Description, Preview } from "../api/server";
import { Dialog } from "../Dialog";
import { counted } from "../format";
import { Presets } from "../Presets";
import { causeOf } from "../warnings/held";
import { Answers } from "./Answers";
import { type Draft, optionsOf, ownAnswers, unreadable, withOptions, withPreset } from "./draft";
import { explainFault, labelOf, listOptions, withLabels } from "./fields";
import type { Upload, Uploads } from "./uploads";
import { usePreview } from "./usePreview";

/** The import step: what was read, what was assumed, what is missing, and how it looks. */
export function Review({ upload, uploads }: { upload: Upload; uploads: Uploads }) {
  const { draft, description, descriptionFault } = upload;
  const options = optionsOf(draft);
  const { preview, facts, current } = usePreview(uploads, upload, options);
  const change = (change: (draft: Draft) => Draft) => uploads.answer(upload, change);
  const fault = explainFault(preview?.fault || upload.message);
  const [others, unread] = [uploads.siblings(upload), unreadable(draft)];
  const wrong = unread.length || !fault.key ? unread : [fault.key];
  const blocked =
    !preview || !!descriptionFault || !!unread.length || (current && !preview.readable);

  // A press straight after typing waits until the file has been read with what was typed.
  const [pressed, setPressed] = useState<{ all: boolean; draft: Draft } | null>(null);
  const [overrule, setOverrule] = useState(false);
  useEffect(() => {
    if (!pressed || (!current && pressed.draft === draft)) return;
    setPressed(null);
    if (blocked || pressed.draft !== draft) return;
    if (pressed.all) uploads.acceptAll(upload, overrule);
    else uploads.accept(upload);
  }, [pressed, current, draft]);
  const button = (all: boolean) => ({
    disabled: blocked || !!pressed,
    onClick: () => setPressed({ all, draft: upload.draft }),
  });

  return (
    <Dialog title={`Import ${upload.file.name}`} onClose={() => uploads.postpone()}>
      <form class="review" onSubmit={(event) => event.preventDefault()}>
        <div class="part outcome">
          {descriptionFault && (
            <div class="finding">
              <p class="refusal" role="alert">
                {description?.name} cannot be used. {descriptionFault}
              </p>
              <button type="button" onClick={() => uploads.ignoreDescription(upload)}>
                Go on without it
              </button>
            </div>
          )}
          {fault.message && !fault.key && (
            <p class="finding refusal" role="alert">
              {fault.message}
            </p>
          )}
          <EchoWarnings
            facts={preview?.facts}
            current={current}
            onApply={(suggested) => change((old) => withOptions(old, suggested))}
          />
          <div class="preview" aria-busy={!current}>
            {preview?.picture ? (
              <img alt="The first frame" src={`data:image/png;base64,${preview.picture}`} />
            ) : (
              <p class="note">{current ? "There is no image yet." : "Reading the file…"}</p>
            )}
          </div>
        </div>
        <div class="part">
          {description && !descriptionFault && <p class="note">Described by {description.name}</p>}
          <Answers
            draft={draft}
            facts={facts}
            missing={preview?.missing}
            refused={fault}
            onChange={change}
          />
          <Presets
            server={uploads.server}
            kind="import"
            values={options}
            onChoose={(preset) => change((old) => withPreset(old, preset))}
          />
        </div>
        <Summary preview={preview} />
      </form>
      <footer>
        <div class="consequence">
          {wrong.length > 0 ? (
            <p class="note">Correct before importing: {wrong.map(labelOf).join(", ")}.</p>
          ) : (
            <ForTheOthers {...{ upload, others, overrule }} onOverrule={setOverrule} />
          )}
        </div>
        <button type="button" onClick={() => uploads.dismiss(upload)}>
          Discard
        </button>
        {others.length > 0 && (
          <button type="button" {...button(true)}>
            Import all {others.length + 1} like this
          </button>
        )}
        <button type="button" class="primary" {...button(false)}>
          Import
        </button>
      </footer>
    </Dialog>
  );
}

interface WarningsProps {
  facts: Preview["facts"] | undefined;
  /** The facts are those of the answers as they now are. */
  current: boolean;
  onApply(suggested: Description): void;
}

/** Where the echoes disagree with what is said of them, and what would mend that. */
function EchoWarnings({ facts, current, onApply }: WarningsProps) {
  const warnings = (facts?.warnings ?? []) as string[];
  const suggested = facts?.suggested as Description | null | undefined;
  if (!warnings.length) return null;
  return (
    <section class="finding" aria-label="Warnings" aria-live="polite">
      {warnings.map((warning) => (
        <p key={causeOf(warning)}>
          <strong class="warning">{causeOf(warning)}</strong>
          {withLabels(warning.slice(causeOf(warning).length))}
        </p>
      ))}
      {suggested && (
        <button type="button" disabled={!current} onClick={() => onApply(suggested)}>
          Apply “{listOptions(suggested)}”
        </button>
      )}
    </section>
  );
}

function Summary({ preview }: { preview?: Partial<Preview> }) {
  const assumptions = (preview?.facts?.assumptions ?? []) as string[];
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <section class="part" aria-label="What was read" tabIndex={0}>
      {preview?.readable && <h3>Read</h3>}
      <dl>
        {preview?.summary?.map(([label, text]) => (
          <Fragment key={label}>
            <dt>{label}</dt>
            <dd>{text}</dd>
          </Fragment>
        ))}
      </dl>
      {assumptions.length > 0 && <h3>Assumed</h3>}
      {assumptions.map((sentence) => (
        <p key={sentence} class="warning">
          {withLabels(sentence)}
        </p>
      ))}
    </section>
  );
}

interface OthersProps {
  upload: Upload;
  others: Upload[];
  overrule: boolean;
  onOverrule(overrule: boolean): void;
}

/** What "Import all" would give the other files. */
function ForTheOthers({ upload, others, overrule, onOverrule }: OthersProps) {
  if (!others.length) return null;
  const answers = listOptions(ownAnswers(upload.draft));
  const bare = others.filter(({ description }) => !description).length;
  const own = others.some(({ description }) => description && description !== upload.description);
  const sentences = [
    own && "Each file is read with its own description.",
    !own && !bare && `${upload.description?.name} describes every file.`,
    upload.description &&
      bare > 0 &&
      `${upload.description.name} is not used for the ${counted(bare, "file")} with no description.`,
    answers &&
      `Your answers ${own && !overrule ? "fill in what a description leaves out" : "go to every file"} (${answers}).`,
  ].filter(Boolean);
  if (!sentences.length) return null;
  return (
    <>
      <p class="note">Import all: {sentences.join(" ")}</p>
      {own && answers && (
        <label class="check">
          <input type="checkbox" checked={overrule} onChange={() => onOverrule(!overrule)} />
          My answers overrule the other files' descriptions
        </label>
      )}
    </>
  );
}
