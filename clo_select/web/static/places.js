// Where on the page each key of the deal is set, and the way there.

import { edit, go, job, keyText, own, page, remember } from "./store.js";

const sentence = (word) => word[0].toUpperCase() + word.slice(1).replace(/[-_]/g, " ");
export const choiceName = (choice) => own(page.forms.choices, choice) ?? sentence(String(choice));
export const standardName = (name) => own(page.forms.columns, name) ?? sentence(name);

export const unindexed = (text) => text.replace(/\[\d+\]/g, "");

// Of a form's fields and, if it repeats, of its section. `title` is the form's.
function ofForm(form, step, section = form.repeats) {
  const title = form.title ?? form.add;
  const fields = form.fields.map((field) => [section ? `${section}.${field.key}` : field.key, { ...field, title, step, section }]);
  return section ? [[section, { label: form.add ?? "Limit", step, section }], ...fields] : fields;
}

// The tape's step has tables in place of forms.
function ofTape() {
  const { standard, figures } = page.forms;
  const headings = (page.survey?.columns ?? []).map(({ heading }) => heading);
  const ofColumn = ([name, { units }]) => [
    [`tape.columns.${name}`, { label: `${standardName(name)} column`, choices: headings, verbatim: true }],
    [`tape.units.${name}`, { label: `${standardName(name)} unit`, choices: units, verbatim: true }],
  ];
  const ofFigure = ([name, { control, by_group }]) => [
    ...(control ? [[`tape.defaults.${name}`, { label: `${standardName(name)} of any other loan`, control }]] : []),
    ...(by_group ? [[`tape.lookup.${name}`, { label: `${standardName(name)} by group` }]] : []),
  ];
  return [
    ...Object.entries(standard).flatMap(ofColumn),
    ...Object.entries(figures).flatMap(ofFigure),
    ["tape.columns", { label: "the tape's columns" }],
    ["tape.units", { label: "the tape's units" }],
    ["tape.pd_by_rating", { label: "PD by group", at: "tape.lookup.pd" }],
  ].map(([key, place]) => [key, { ...place, step: "tape" }]);
}

let known = {};

// By the key without its indices, for the present job. A key that two forms show belongs to the first.
export function places() {
  if (known.job !== job() || known.survey !== page.survey) {
    const { forms, limits } = page.forms;
    const rules = (owner) => [
      ...ofForm(forms.eligibility, "rules", `${owner}eligibility`),
      ...job().limits.flatMap((name) => ofForm(limits[name], "rules", `${owner}limit`)),
    ];
    const all = [
      ...job().forms.flatMap((name) => ofForm(forms[name], "terms")),
      ...ofForm(forms.file, "tape"),
      ...ofTape(),
      ...rules(""),
      ...(job().facilities ? [...rules("facility."), ...ofForm(forms["advance-bucket"], "rules"), ...ofForm(forms["price-bucket"], "rules")] : []),
    ];
    known = { job: job(), survey: page.survey, places: new Map(all.filter(([key], at) => all.findIndex(([other]) => other === key) === at)) };
  }
  return known.places;
}

// `text` is a key as messages write it. Of a key inside a field, such as a tranche's coupon, that field's.
export function placeOf(text) {
  const key = unindexed(text);
  const above = key.includes(".") ? placeOf(key.replace(/\.[^.]*$/, "")) : undefined;
  return places().get(key) ?? (["by-tranche", "tests"].includes(above?.control) ? above : undefined);
}

// Opens the key's step and puts the cursor in its field, or as near as there is one.
export function seek(text) {
  const { step, at = text } = placeOf(text) ?? { step: "file" };
  go(step);
  remember({ sought: at });
  const marked = (key) => document.querySelector(`[data-at~="${CSS.escape(key)}"]`);
  const nearest = (key) => marked(key) ?? (/[.[]/.test(key) ? nearest(key.replace(/[.[][^.[]*$/, "")) : null);
  const found = nearest(at);
  found?.scrollIntoView({ block: found.offsetHeight < innerHeight / 2 ? "center" : "start" });
  found?.querySelector("input, select")?.focus({ preventScroll: true });
  found?.animate({ outline: ["3px solid #f0b44c", "3px solid #f0b44c", "3px solid transparent"] }, 2500);
}

// Whether a field has a use, given the value of each key that it depends on.
export function hasUse({ when = {}, except = {} }, valueOf) {
  const holds = ([name, values]) => values.includes(valueOf(name));
  return Object.entries(when).every(holds) && !Object.entries(except).some(holds);
}

// Sets a choice, and empties the fields that it leaves with no use, and those named in `also`.
export function choose(key, choice, also = []) {
  const dependsOnIt = ({ when, except }) => own({ ...when, ...except }, keyText(key));
  const useless = [...places()].filter(([, field]) => dependsOnIt(field) && !hasUse(field, () => choice));
  return edit([[key, choice], ...[...also, ...useless.map(([name]) => name.split("."))].map((other) => [other, null])]);
}
