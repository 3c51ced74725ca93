// The third step: eligibility rules and limits, each with the loans that it touches.

import { isShare } from "./controls.js";
import { h } from "./dom.js";
import { counted, money, percent, rounded } from "./figures.js";
import { addButton, card, control, entryFault, faultNote, fields, heading, keyFigures, limitForm, removeButton } from "./forms.js";
import { clashOf, clashPanel, lastRun } from "./results.js";
import { isWithin, job, keyText, listed, own, page, valueAt } from "./store.js";

export function rulesStep() {
  const run = lastRun();
  return [
    heading("Rules", null, funnel()),
    run?.current && clashOf(run) ? clashPanel(run) : null,
    rulesCard("Eligibility", "A loan must pass every rule.", [eligibility([])]),
    job().facilities ? listed(valueAt(["facility"])).map(facility) : null,
    (!job().facilities || valueAt(["limit"]) !== undefined) &&
      rulesCard("Limits", job().facilities ? "An allocation does not use these." : "Each holds exactly for the pool that is chosen.", [limits([])]),
  ];
}

function facility({ name }, place) {
  const base = ["facility", place];
  const bucketForm = page.forms.forms[valueAt([...base, "price"]) === undefined ? "advance-bucket" : "price-bucket"];
  const buckets = listed(valueAt([...base, "bucket"])).map((_, bucket) => rule(bucketForm, [...base, "bucket", bucket]));
  const parts = [eligibility(base), limits(base), [buckets, addButton(bucketForm, [...base, "bucket"]), [...base, "bucket"]]];
  return rulesCard(String(name), "Its own eligibility, limits and rates.", parts);
}

// Each part is some rules, the buttons that add to them, and their section.
const rulesCard = (title, note, parts) =>
  card(
    title,
    note,
    h("div", { "data-at": parts.map(([, , key]) => keyText(key)).join(" ") }, parts.map(([rules]) => h("div", rules)), h("div.buttons", parts.map(([, buttons]) => buttons))),
  );

function funnel() {
  const { tape, live } = page.survey ?? {};
  if (!tape || tape.eligible === null) return null;
  const step = (words, loans, amount) => [words, money(amount), counted(loans, "loan")];
  return keyFigures([step("Live", live.loans, live.notional), step("Eligible", tape.eligible, tape.eligible_notional)], "funnel");
}

function eligibility(base) {
  const form = page.forms.forms.eligibility;
  const key = [...base, "eligibility"];
  const rules = listed(valueAt(key)).map((_, place) => rule(form, [...key, place], leftOut));
  return [rules, addButton(form, key), key];
}

function limits(base) {
  const key = [...base, "limit"];
  const rules = listed(valueAt(key)).map((entry, place) => rule(limitForm(entry), [...key, place], looksAt));
  const buttons = job().limits.map((name) => addButton(page.forms.limits[name], key));
  return [rules, buttons, key];
}

function rule(form, key, describe) {
  const reach = own(page.survey?.reach, keyText(key));
  const known = new Set(["name", ...form.fields.map((description) => description.key)]);
  const others = Object.keys(valueAt(key)).filter((name) => !known.has(name));
  const clashes = inClash(key);
  return h(
    "div.rule",
    { class: clashes && "clashes", "data-key": keyText(key), "data-at": keyText(key) },
    h("div.name", form.nameless ? h("strong", form.add) : nameField(form, key), clashes && h("span.badge", "In the clash")),
    h(
      "div",
      fields(form, key),
      others.length > 0 && h("p.note", `Also set, under Deal file: ${others.join(", ")}.`),
      entryFault(form, key),
      faultNote(reach?.fault, keyText(key)),
    ),
    h("div.reach", { class: page.surveying && "stale" }, reach && !reach.fault && describe?.(reach, form, key)),
    removeButton(key, "this rule"),
  );
}

const nameField = (form, key) =>
  control({ label: "Name", control: "text", default: limitName(key) ?? form.add ?? form.title }, [...key, "name"]);

// What results call a limit that has no name of its own.
function limitName(key) {
  const name = Object.entries(page.state.rule_keys).find(([, other]) => isWithin(other, key))?.[0].replace(/ \((?:max|min)\w*\)$/, "");
  return key[0] === "facility" ? name?.replace(`${valueAt([...key.slice(0, 2), "name"])}: `, "") : name;
}

function inClash(key) {
  const run = lastRun();
  const keys = run?.current ? (clashOf(run) ?? []).map((name) => own(page.state.rule_keys, name) ?? []) : [];
  return keys.some((other) => isWithin(other, key));
}

const amount = (notional) => (page.survey.missing.includes("notional") ? "" : money(notional));

const leftOut = ({ loans, notional }) => [h("strong", `Leaves out ${counted(loans, "loan")}`), loans > 0 && h("span", amount(notional))];

function looksAt({ loans, notional, groups, standing }, form, key) {
  const bound = form.fields.find((description) => description.key === standing?.side);
  const inPercent = ["share", "taken"].includes(standing?.measure) || (bound && isShare(bound, [...key, bound.key]));
  const write = inPercent ? percent : standing?.measure === "notional" ? money : rounded;
  const where = standing?.group ? ` (${standing.group})` : "";
  return [
    h("strong", `${counted(loans, "loan")}, ${amount(notional)}`),
    groups !== null && h("span", `in ${counted(groups, "group")}`),
    typeof standing?.actual === "number" && h("span", { class: !standing.ok && "beyond" }, `All eligible: ${write(standing.actual)}${where}`),
  ];
}
