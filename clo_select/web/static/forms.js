// Draws the forms of forms.toml, with each fault beside its field.

import { advice } from "./advice.js";
import { columnChoices, controls, kindOf, rangeOf, sibling, trancheNames } from "./controls.js";
import { h } from "./dom.js";
import { hasUse } from "./places.js";
import { edit, keyText, listed, own, page, remember, set, valueAt } from "./store.js";

const LIKELY_COLUMNS = { $text: ["sector", "region", "rating"], $number: ["rate", "maturity"] };

// The faults that have found a place in this drawing. The page lists the others at its top.
export const placed = new Set();

// A note of the faults at this key and below it, unless they have been placed already.
export function faultsAt(key) {
  const text = keyText(key);
  const fits = (other) => other === text || [".", "["].some((mark) => other.startsWith(text + mark));
  const found = Object.entries(page.state.faults).filter(([other]) => fits(other) && !placed.has(other));
  found.forEach(([other]) => placed.add(other));
  return faultNote(found.map(([, cause]) => cause.replace(/^[a-z](?=[a-z]* (?!=))/, (first) => first.toUpperCase())).join(" "), text);
}

export const faultNote = (fault, about = "") => (fault ? h("p.fault", { role: "alert" }, advice(fault, about)) : null);

export function control(description, key) {
  const fault = faultsAt(key);
  return h("div.control", { class: fault && "wrong", "data-at": keyText(key) }, controls[description.control](description, key), fault);
}

export function field(description, key) {
  if (description.control === "tests") return tests(description, key);
  if (description.control === "by-tranche") return byTranche(description, key);
  const hint = description.hint ?? (description.control === "column" ? rangeOf(valueAt(key)) : null);
  const wide = description.wide || ["values", "choices"].includes(description.control);
  return h(
    "div.field",
    { class: `${description.control}${wide ? " wide" : ""}`, "data-key": keyText(key) },
    h("span.label", description.label),
    control(description, key),
    hint && h("span.hint", hint),
  );
}

function byTranche(description, key) {
  const names = [...new Set([...trancheNames(), ...Object.keys(valueAt(key) ?? {})])];
  const each = names.map((name) => field({ label: `${description.label}, ${name}`, control: "percent" }, [...key, name]));
  return h("div.tests", { "data-at": keyText(key) }, h("div.fields", each), faultsAt(key));
}

const keyOf = (description, base) => [...base, ...description.key.split(".")];

const isInUse = (key) => valueAt(key) !== undefined || page.view.sought === keyText(key);

function applies(description, base) {
  if (own(page.state.deal, description.unless)) return false;
  const fits = hasUse(description, (name) => valueAt(name.split("."))) && (description.under ?? base[0]) === base[0];
  return fits || isInUse(keyOf(description, base));
}

function isTuckedAway(description, key) {
  if (isInUse(key)) return false;
  const holdsText = description.of && kindOf(sibling(key, description.of)) === "text";
  return description.more ?? { values: !holdsText, threshold: holdsText }[description.control];
}

// `last` follows the fields, in their line.
export function fields(form, base = [], last = null) {
  const name = `more ${keyText(base) || form.title}`;
  const all = form.fields.filter((description) => applies(description, base));
  const tucked = all.filter((description) => isTuckedAway(description, keyOf(description, base)));
  const drawn = form.fields.map((description) => {
    if (!all.includes(description) || (tucked.includes(description) && !page.view[name])) return null;
    const dependants = all.filter((other) => other.of === description.key).map((other) => other.key);
    return field({ ...description, dependants }, keyOf(description, base));
  });
  const onclick = () => remember({ [name]: !page.view[name] });
  const toggle = tucked.length > 0 && h("button.link.more", { onclick }, page.view[name] ? "Fewer" : "More");
  return h("div.fields", drawn, toggle, last);
}

// An entry that lacks its level is asked for it, in place of the deal file's list of keys.
export function entryFault(form, key) {
  const lacksLevel = form.needs?.every((name) => valueAt([...key, name]) === undefined);
  const fault = faultsAt(key);
  return fault && lacksLevel ? h("p.prompt", "Fill this in, or remove it.") : fault;
}

export const removeButton = (key, what) =>
  h("button.remove", { onclick: (event) => event.detail < 2 && set(key, null), "aria-label": `Remove ${what}`, title: "Remove" }, "×");

export function addButton(form, key, words = form.add ?? form.title) {
  const changes = () => {
    const entries = listed(valueAt(key));
    const added = [started(form.start), ...(form.before_last ? entries.splice(-1) : [])];
    return added.map((entry, place) => [[...key, entries.length + place], entry]);
  };
  return h("button.add", { onclick: () => edit(changes) }, `+ ${words}`);
}

function started(start) {
  if (start?.constructor === Object) {
    return Object.fromEntries(Object.entries(start).map(([name, value]) => [name, started(value)]));
  }
  if (start === "$tranche") return trancheNames()[0];
  if (!own(LIKELY_COLUMNS, start)) return start;
  const names = columnChoices().map(([name]) => name).filter((name) => name !== "loan_id");
  const fitting = names.filter((name) => (kindOf(name) === "text") === (start === "$text"));
  return LIKELY_COLUMNS[start].find((name) => fitting.includes(name)) ?? fitting[0] ?? "notional";
}

function tests(description, key) {
  const form = page.forms.forms.eligibility;
  const entries = listed(valueAt(key));
  const row = (_, place) => {
    const [column, ...rest] = form.fields;
    const labelled = { ...form, fields: [{ ...column, label: place ? "and whose" : description.label }, ...rest] };
    const removable = entries.length > 1 || !description.required;
    const last = [removable && removeButton([...key, place], "this test"), place === entries.length - 1 && addButton(form, key, "and")];
    return h("div", fields(labelled, [...key, place], last), entryFault(form, [...key, place]));
  };
  return h("div.tests", entries.length ? entries.map(row) : addButton(form, key, `${description.label}…`));
}

export const limitForm = (entry) => Object.values(page.forms.limits).find(({ mark }) => !mark || own(entry, mark) !== undefined);

export const heading = (title, note = null, beside = null) =>
  h("div.heading", h("div", h("h1", title), note && h("p.note", note)), beside);

export const tile = ({ title, about }, attributes) => h("button.tile", attributes, h("strong", title), h("span", about));

// Each figure is its name, itself and a remark.
export const keyFigures = (figures, kind = "key") =>
  h("dl", { class: kind }, figures.map(([name, figure, remark]) => h("div", h("dt", name), h("dd", h("strong", figure), remark))));

export function card(title, note, ...content) {
  return h("section.card", h("header", h("h2", title), note && h("p.note", note)), content);
}

export function formCard(form) {
  if (!form.repeats) return card(form.title, form.note, fields(form));
  const key = form.repeats.split(".");
  const row = (_, place) =>
    h("div.row", { "data-at": keyText([...key, place]) }, fields(form, [...key, place], removeButton([...key, place], form.add)), entryFault(form, [...key, place]));
  const rows = h("div.rows", { class: form.fields.some((description) => description.more) && "apart" }, listed(valueAt(key)).map(row));
  return card(form.title, form.note, h("div", { "data-at": form.repeats }, rows, faultsAt(key), h("div.buttons", addButton(form, key))));
}

// `table` is an exhibit as the server gives it. A cell may also be an element.
export function table({ headings, numeric = [], rows }, rowClass = (place) => rows[place][0]?.startsWith?.("  ") && "minor") {
  const cells = (tag, row) => row.map((cell, place) => h(tag, { class: numeric[place] && "n" }, cell));
  const body = rows.map((row, place) => h("tr", { class: rowClass(place) }, cells("td", row)));
  return h("div.scroll", h("table", h("thead", h("tr", cells("th", headings))), h("tbody", body)));
}

export const nextButton = (step, words) => h("p.next", h("a.button.primary", { href: `#${step}` }, words));

export const notes = (title, lines) =>
  lines.length > 0 && card(title, null, h("ul.notes", lines.map((line) => h("li", advice(line)))));
