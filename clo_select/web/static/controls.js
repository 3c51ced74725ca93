// One function for each `control` of forms.toml. Each takes the field's description and its key in the deal.

import { h } from "./dom.js";
import { exact, exactPercent, inOrder, percent, rounded, typedNumber, typedPercent, whole } from "./figures.js";
import { choiceName, choose, standardName } from "./places.js";
import { edit, keyText, listed, own, page, set, upload, valueAt } from "./store.js";

const isOnTape = (column) => page.survey?.kinds?.some(([name]) => name === column);
export const kindOf = (column) =>
  page.survey?.kinds?.find(([name]) => name === column)?.[1] ?? own(page.forms.standard, column)?.kind;
export const contentsOf = (column) => own(page.survey?.contents, column);
export const sibling = (key, name) => valueAt([...key.slice(0, -1), name]);

// A heading that was read as a standard column is offered once, under that name and in the model's units.
export function columnChoices() {
  const read = new Map((page.survey?.columns ?? []).map((column) => [column.heading, column.read_as]));
  const isStandard = (name) => (own(page.forms.standard, name) || own(page.forms.columns, name)) && (read.get(name) ?? name) === name;
  return (page.survey?.kinds ?? [])
    .filter(([name]) => isStandard(name) || !isOnTape(read.get(name)))
    .map(([name]) => [name, isStandard(name) ? standardName(name) : name]);
}

export const plain = (names) => names.map((name) => [name, name]);

export function select(choices, value, take, attributes = {}) {
  const all = choices.some(([choice]) => choice === value) ? choices : [...choices, [value, String(value)]];
  const place = String(all.findIndex(([choice]) => choice === value));
  const onchange = (event) => take(all[event.target.value][0]);
  const options = all.map(([, words], index) => h("option", { value: String(index) }, words));
  return h("select", { ...attributes, value: place, onchange }, options);
}

export function filePicker(words, take, kind = "", accept = null) {
  const onchange = ({ target }) => {
    const [file] = target.files;
    if (file) take(file).then(() => (target.value = ""));
  };
  return h("label.button", { class: kind }, words, h("input", { type: "file", accept, onchange }));
}

const named = (field, key) => ({ name: keyText(key), "aria-label": field.label });

function typed(read, write, unit = null, type = "text") {
  return (field, key) => {
    const value = valueAt(key);
    const input = h("input", {
      ...named(field, key),
      type,
      autocomplete: "off",
      value: value === undefined ? "" : write(value),
      placeholder: field.default === undefined ? null : write(field.default),
      onchange: ({ target }) => set(key, target.value.trim() ? read(target.value.trim()) : null),
    });
    return h("span.entry", input, unit && h("span.unit", unit));
  };
}

function chips(field, key, choices, canType = false) {
  const change = (update) =>
    edit(() => {
      const values = update(listed(valueAt(key)));
      return [[key, values.length ? values : null]];
    });
  const add = (value) => change((values) => [...new Set([...values, value])]);
  const chosen = listed(valueAt(key));
  const chip = (value) => {
    const words = choices.find(([choice]) => choice === value)?.[2] ?? String(value);
    const onclick = () => change((values) => values.filter((other) => other !== value));
    return h("span.chip", words, h("button", { onclick, "aria-label": `Remove ${words}` }, "×"));
  };
  const takeTyped = ({ target }) => {
    if (target.value.trim()) add(target.value.trim());
    target.value = "";
  };
  const left = choices.filter(([choice]) => !chosen.includes(choice));
  return h(
    "span.chips",
    h("span.chosen", chosen.map(chip)),
    select([[null, "Add…"], ...left], null, add, named(field, key)),
    canType && h("input", { placeholder: "or type one", "aria-label": field.label, onchange: takeTyped }),
  );
}

function oneOf(field, key, choices) {
  const value = valueAt(key) ?? field.default ?? null;
  const blank = field.required || field.default !== undefined ? [] : [[null, field.blank ?? "–"]];
  // What was set for the old choice, such as the values of another column, would be wrong for the new.
  const dependants = (field.dependants ?? []).map((name) => [...key.slice(0, -1), name]);
  return select([...blank, ...choices], value, (choice) => choose(key, choice, dependants), named(field, key));
}

export function trancheNames() {
  const classes = listed(valueAt(["tranche"])).map((entry) => entry.name);
  if (classes.length) return classes;
  const between = Math.max(listed(valueAt(["structure", "attachments"])).length - 1, 0);
  const numbered = Array.from({ length: between }, (_, place) => `mezzanine-${between - place}`);
  return ["senior", ...(between === 1 ? ["mezzanine"] : numbered), "junior"];
}

export function isShare(field, key) {
  const subject = field.of && sibling(key, field.of);
  return field.control === "percent" || (field.shares?.includes(subject) ?? kindOf(subject) === "share");
}

export function rangeOf(column) {
  const [low, high] = contentsOf(column)?.range?.map(kindOf(column) === "share" ? percent : rounded) ?? [];
  return low && `${low} to ${high}${["maturity", "term"].includes(column) ? " years" : ""}`;
}

const pieces = (text) => text.split(/[;\s]+|,\s+/).filter((piece) => piece && piece !== "%");

export const controls = {
  text: typed(String, String),
  number: typed(typedNumber, exact),
  date: typed(String, String, null, "date"),
  percent: typed(typedPercent, exactPercent, "%"),
  percents: typed(
    (text) => pieces(text).map(typedPercent),
    (value) => listed(value).map(exactPercent).join("; "),
    "%",
  ),
  level: (field, key) => controls[isShare(field, key) ? "percent" : "number"](field, key),
  threshold: (field, key) => controls[kindOf(sibling(key, field.of)) === "date" ? "date" : "level"](field, key),

  flag(field, key) {
    const onchange = ({ target }) => set(key, target.checked === Boolean(field.default) ? null : target.checked);
    const checked = Boolean(valueAt(key) ?? field.default);
    return h("input", { ...named(field, key), type: "checkbox", checked, onchange });
  },

  choice: (field, key) => oneOf(field, key, field.choices.map((choice) => [choice, choiceName(choice)])),
  column: (field, key) => oneOf(field, key, columnChoices()),
  tranche: (field, key) => oneOf(field, key, plain(trancheNames())),
  rating: (field, key) => oneOf(field, key, plain(page.state.ratings)),
  stress: (field, key) => oneOf(field, key, plain(listed(valueAt(["stress"])).map(({ name }) => name).filter(Boolean))),
  choices: (field, key) => chips(field, key, field.choices.map((choice) => [choice, choiceName(choice), choiceName(choice)])),

  columns(field, key) {
    const choices = columnChoices().map(([name, words]) => [name, words, words]);
    return Array.isArray(valueAt(key)) ? chips(field, key, choices) : controls.column(field, key);
  },

  values(field, key) {
    const contents = contentsOf(sibling(key, field.of));
    const choices = (contents?.values ?? [])
      .toSorted(([a], [b]) => inOrder(a, b))
      .map(([value, loans]) => [value, `${value || "(empty)"} (${whole(loans)})`, value || "(empty)"]);
    return chips(field, key, choices, contents?.complete === false);
  },

  file(field, key) {
    const value = valueAt(key);
    const take = (file) => upload("files", file).then((done) => done && set(key, file.name));
    const remove = h("button", { onclick: () => set(key, null), "aria-label": `Remove ${field.label}` }, "×");
    const words = Array.isArray(value) ? `${whole(value.length)} ids` : String(value);
    return h("span.chips", value === undefined ? filePicker("Choose a file", take) : h("span.chip", words, remove));
  },
};
