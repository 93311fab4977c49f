import type { ComponentChildren } from "preact";
import { Fragment } from "preact";
import { TextField } from "../studies/TextField";
import { describeFigures, TOOLS } from "./tools";
import type { Item, Measuring } from "./useMeasuring";

interface Props {
  measuring: Measuring;
  /** Says where an item lies. */
  where?(item: Item): string;
  onChoose?(item: Item): void;
  /** More buttons for the chosen item. */
  more(item: Item): ComponentChildren;
  children: ComponentChildren;
}

/** Each measurement with its first figure, and the chosen one with all of them. */
export function MeasurementList({ measuring, where, onChoose, more, children }: Props) {
  const { items, chosen, action } = measuring;
  return (
    <fieldset>
      <legend>Measurements</legend>
      {items.length > 0 && (
        <ul class="measurements" aria-label="Measurements">
          {items.map((item) => {
            const figures = describeFigures(item.figures);
            return (
              <li key={item.id}>
                <button
                  type="button"
                  aria-expanded={item === chosen}
                  onClick={() => {
                    measuring.choose(item === chosen ? null : item.id);
                    if (item !== chosen) onChoose?.(item);
                  }}
                >
                  <span class="name">{item.label || TOOLS[item.shape.tool].name}</span>
                  <span class="value">{figures[0]?.[1] ?? (item.fault ? "–" : "…")}</span>
                  {where && <span class="note">{where(item)}</span>}
                </button>
                {item.fault && <p class="refusal">{item.fault}</p>}
                {item === chosen && (
                  <>
                    <dl>
                      {figures.map(([name, value]) => (
                        <Fragment key={name}>
                          <dt>{name}</dt>
                          <dd>{value}</dd>
                        </Fragment>
                      ))}
                    </dl>
                    {item.editable && (
                      <TextField
                        label="Label"
                        placeholder="Label"
                        value={item.label}
                        onSave={(label) => measuring.change(item, { label })}
                      />
                    )}
                    <div class="links">
                      {more(item)}
                      {item.editable && (
                        <button type="button" class="quiet" onClick={() => measuring.remove(item)}>
                          Delete
                        </button>
                      )}
                    </div>
                  </>
                )}
              </li>
            );
          })}
        </ul>
      )}
      {children}
      {action.refusal}
    </fieldset>
  );
}
