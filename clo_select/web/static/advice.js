// The library's messages speak of the deal file's keys. Here each key becomes its field's label, as a link to the
// field. A value that the field offers, or a whole rule, becomes a button. No message is known by its words.

import { h } from "./dom.js";
import { exact, exactPercent } from "./figures.js";
import { choiceName, choose, placeOf, places, seek, unindexed } from "./places.js";
import { edit, listed, own, page, valueAt } from "./store.js";

const TEXT = String.raw`"(?:[^"\\\n]|\\.)*"`;
const VALUE = String.raw`${TEXT}|\[(?:${TEXT}|[^\]"])*\]|\{(?:[^{}]|\{[^{}]*\})*\}|[\w.+-]*[\w%]`;
const KEY = String.raw`[a-z_]+(?:\[\d+\]|\.[a-z_]+)*`;
const PAIR = String.raw`(${KEY}) = (${VALUE})`;
const PATTERNS = [
  TEXT, // the user's own words, which are left alone
  String.raw`(?<nothing>--[a-z-]+(?: [a-z-]+)?, or (?=${KEY}(?: = | in \[))| in \[[a-z]+\](?=:|, as in))`, // the key follows
  String.raw`--(?<flag>[a-z-]+)(?: (?<word>[a-z]+-[a-z-]+))?`,
  String.raw`\[\[(?<repeated>[a-z.]+)\]\](?: rule)?(?: with (?<pairs>${PAIR}(?:(?:,| and) ${PAIR})*))?`,
  String.raw`\[(?<whole>[a-z]+)\]`,
  String.raw`(?<![\w.-])(?<tick>\x60?)(?<name>${KEY})(?![\w-])\x60?(?: = (?<values>(?:${VALUE})(?: or ${TEXT})*))?(?: (?:in|under|from) \[(?<section>[a-z]+)\](?!:|, as in))?`,
];
const MOST_LINES = 8;

const matches = (text, pattern) => [...text.matchAll(new RegExp(pattern, "g"))];

function parsed(value) {
  try {
    return JSON.parse(value);
  } catch {
    return undefined; // a date or a table, which is shown as it is written
  }
}

function isKey(text) {
  const key = unindexed(text);
  return page.forms.keys.includes(key) || page.forms.tables.some((table) => key.startsWith(`${table}.`));
}

// The whole key that a name stands for: in one of these sections if it can be, and else in one that has a form.
function resolved(name, sections) {
  const within = (owners) => owners.map((owner) => (owner ? `${owner}.${name}` : name)).filter(isKey);
  const others = within(["", ...page.forms.sections]);
  return within(sections)[0] ?? others.find(placeOf) ?? others[0];
}

export function link(key, words) {
  const onclick = (event) => {
    event.preventDefault();
    seek(key);
  };
  return h("a.place", { href: `#${placeOf(key)?.step ?? "file"}`, onclick }, words);
}

const inDealFile = (words) => Object.assign(link("", h("code", words)), { title: "Set this under Deal file" });
const button = (words, onclick) => h("button.offer", { onclick }, words);

function written(place, text) {
  const one = (value) => {
    if (typeof value === "string") return value ? `“${place.choices && !place.verbatim ? choiceName(value) : value}”` : "none";
    if (typeof value === "boolean") return value ? "on" : "off";
    return place.control?.startsWith("percent") ? `${exactPercent(value)}%` : exact(value);
  };
  return parsed(text) === undefined ? text : listed(parsed(text)).map(one).join(", ");
}

function setting(key, values, before) {
  const place = placeOf(key);
  if (!place) {
    const [section, ...rest] = key.split(".");
    return inDealFile(`${rest.join(".") || section}${values ? ` = ${values}` : ""}${rest.length ? ` in [${section}]` : ""}`);
  }
  const shown = ([, text], at) => {
    const [path, value] = [key.split("."), parsed(text)];
    const isOffered = !place.section && valueAt(path) !== value && (place.choices?.includes(value) || (place.control === "flag" && value === true));
    if (isOffered && value === true) return [" ", button("Turn on", () => choose(path, value))];
    const words = written(place, text);
    return [at ? " or " : /\bset $/i.test(before) ? " to " : " = ", isOffered ? button(words.slice(1, -1), () => choose(path, value)) : words];
  };
  return [link(key, place.label), matches(values ?? "", `(?:^| or )(${VALUE})`).map(shown)];
}

// An entry of a repeated section. If the message gives its keys, it can be added as it stands.
function entry(section, pairs, text) {
  const place = placeOf(section);
  if (!place) return inDealFile(text);
  const name = link(section, place.label.toLowerCase());
  if (!pairs) return name;
  const given = matches(pairs, PAIR).map(([, key, value]) => [key, value, placeOf(`${section}.${key}`) ?? { label: key }]);
  const added = Object.fromEntries(given.map(([key, value]) => [key, parsed(value)]));
  const entries = () => listed(valueAt([section]));
  const isThere = entries().some((other) => Object.keys(added).every((key) => JSON.stringify(own(other, key)) === JSON.stringify(added[key])));
  const canAdd = !section.includes(".") && given.length > 1 && !Object.values(added).includes(undefined);
  const words = given.map(([, value, field]) => `${field.label.toLowerCase()} ${written(field, value)}`).join(", ");
  return [name, ` with ${words}`, canAdd && [" ", isThere ? h("em", "(added)") : button("Add it", () => edit(() => [[[section, entries().length], added]]))]];
}

function part(match, sections) {
  const [text] = match;
  const { nothing, flag, word, repeated, pairs, whole, tick, name, values, section } = match.groups;
  if (nothing) return [];
  if (repeated) return entry(repeated, pairs, text);
  if (whole) {
    const opening = ([other, { title }], at, all) => other.startsWith(`${whole}.`) && title && title !== all[at - 1]?.[1].title;
    const [key, place] = [...places()].find(opening) ?? []; // the form that starts with one of the section's keys
    return place ? link(key, place.title) : isKey(whole) ? inDealFile(text) : text;
  }
  if (flag) {
    const key = [`${flag}.kind`, resolved(flag.replaceAll("-", "_"), [])].find((other) => other && placeOf(other));
    return key ? setting(key, word && `"${word}"`, "") : text;
  }
  if (!name || !(tick || values || section || /[._[]/.test(name))) return text; // a plain word
  // A column's name. That of the loan id is also a heading which side files must have.
  if (!values && !section && own(page.forms.standard, name)) return name === "loan_id" ? text : name.replaceAll("_", " ");
  const key = section ? [name, `${section}.${name}`].find((other) => other.startsWith(`${section}.`) && isKey(other)) : resolved(name, sections);
  if (key && (placeOf(key) || section || /[._]/.test(name))) return setting(key, values, match.input.slice(0, match.index));
  return section ? [text.slice(0, -section.length - 2), advice(`[${section}]`)] : text;
}

// A message as text and elements. `about` is the key that it is about, if that is known.
export function advice(message, about = "") {
  const owners = about.split(".").map((_, at, parts) => parts.slice(0, parts.length - at).join("."));
  const sections = [...owners.filter(Boolean), ...matches(message, String.raw`\[([a-z.]+)\]`).map(([, name]) => name)];
  const parts = [""];
  const add = (next) => (typeof next === "string" && typeof parts.at(-1) === "string" ? parts.push(parts.pop() + next) : parts.push(next));
  let end = 0;
  for (const match of matches(message, PATTERNS.join("|"))) {
    [message.slice(end, match.index), part(match, sections)].flat(Infinity).filter(Boolean).forEach(add);
    end = match.index + match[0].length;
  }
  add(message.slice(end));
  return parts;
}

// Whether a message gives a rule that would deal with it, as those about doubtful loans do.
export const offersRule = (message) => matches(message, PATTERNS.join("|")).some(({ groups }) => groups.pairs);

// A key away from its form: "Size of the pool › At least", or "Limit 2 › Greatest share".
export function placeName(key) {
  const place = placeOf(key);
  if (!place) return key;
  const entries = matches(key, String.raw`(?<=^(.*))\[(\d+)\]`).flatMap(([, section, number]) => {
    if (placeOf(section)?.section !== unindexed(section)) return [];
    const name = section === "facility" && own(valueAt([section, number - 1]), "name");
    return [name || `${placeOf(section).label} ${number}`];
  });
  return [...(entries.length ? entries : [place.title]), place.section !== unindexed(key) && place.label].filter(Boolean).join(" › ");
}

// Of many lines, such as one for each bad row, the middle is folded away: the remedy is at the end.
export function alertBox(message, kind = null, ...more) {
  const lines = message.split("\n");
  const said = (from, to) => h("div", advice(lines.slice(from, to).join("\n")));
  const folded = () => [said(0, 3), h("details", h("summary", `${lines.length - 5} more`), said(3, -2)), said(-2)];
  return h("div.alert", { class: kind, role: kind && "alert" }, lines.length > MOST_LINES ? folded() : said(0), more);
}
