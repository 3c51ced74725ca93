// The last step: a run as it goes, and then its answer or its clash.

import { advice, alertBox, link, placeName } from "./advice.js";
import { comparison } from "./compare.js";
import { isShare, select } from "./controls.js";
import { h } from "./dom.js";
import { counted, exact, exactPercent, typedNumber, typedPercent } from "./figures.js";
import { card, heading, keyFigures, limitForm, notes, table } from "./forms.js";
import { asEdits, go, keyText, listed, own, page, remember, send, valueAt } from "./store.js";

const DOWNLOADS = { csv: "Selection", xlsx: "Workbook", html: "Report" };
const ENDINGS = { done: "", infeasible: "no pool", "not-found": "none found", interrupted: "stopped", running: "running" };

export const lastRun = () => page.state.runs.at(-1);
export const isRunning = () => lastRun()?.status === "running";
export const clashOf = (run) => run.details?.clash;
export const runName = (run) => [`Run ${run.number}`, ENDINGS[run.status] ?? "failed"].filter(Boolean).join(": ");

// With `changes` to the deal, the new run opens beside the one before it.
export async function startRun(changes = [], tab = "summary") {
  if (await send("runs", "POST", asEdits(changes))) {
    remember({ run: null, against: null, tab, eased: {} });
    go("results");
  }
}

export function resultsStep() {
  const run = page.state.runs.find(({ number }) => number === page.view.run) ?? lastRun();
  if (!run) return [heading("Results", "Nothing has been run yet. Press Run when the rules are set.")];
  const runs = page.state.runs.map((other) => [other.number, runName(other)]);
  const restore = h("button.link", { onclick: () => send(`runs/${run.number}/restore`, "POST") }, "Go back to this run's deal");
  return [
    h(
      "div.heading",
      h("div.titled", h("h1", "Results"), select(runs, run.number, (number) => remember({ run: number, against: null }), { "aria-label": "Run to show" })),
      run.outcome && downloads(run),
    ),
    !run.current && h("p.alert", "The deal or the tape has changed since this run. ", restore),
    h("div", { "data-key": `${run.number} ${run.status}` }, run.status === "running" ? progress(run) : run.outcome ? answer(run) : failure(run)),
  ];
}

function downloads(run) {
  const offer = (name, words) => h("a.button", { href: `api/runs/${run.number}/${name}`, download: name }, `↓ ${words}`);
  const links = Object.entries(DOWNLOADS).map(([suffix, words]) => {
    const name = run.files.find((file) => file.endsWith(`.${suffix}`));
    return name ? offer(name, name === "allocation.csv" ? "Allocation" : words) : run.writing && h("span.button.off", `${words}…`);
  });
  return h("div.buttons", links, offer("deal.toml", "Deal file"));
}

function progress(run) {
  const stop = () => send(`runs/${run.number}/stop`, "POST");
  return h(
    "section.card",
    keyFigures([
      ["Running for", `${Math.floor(run.seconds)} s`, ""],
      ["Distance from the best", run.gap ?? "–", run.gap ? "at most, so far" : "not proved yet"],
    ]),
    h("ol.stages", run.stages.map((stage) => h("li", stage))),
    h("div.buttons", h("button.button", { onclick: stop }, run.stopping ? "Abandon the run" : "Stop and keep the best pool"), run.stopping && h("span.note", "Finishing with the best pool so far.")),
  );
}

const failure = (run) =>
  clashOf(run) ? clashPanel(run) : alertBox(run.message, run.status === "interrupted" ? null : "bad", attachButton(run));

// A risk transfer that finds no pool names the nearest attachment points that work, clash or no clash.
function attachButton(run) {
  const points = run.current && run.details?.attachments?.map((point) => `${exactPercent(point)}%`);
  const onclick = () => startRun([[["structure", "attachments"], points]]);
  return points && h("div.buttons", h("button.button.primary", { onclick }, `Attach at ${points.join(" and ")} and run`));
}

// The form's description of the field at which a rule's level is set.
function levelField(key) {
  const fields = key.includes("limit") ? (limitForm(valueAt(key.slice(0, -1)))?.fields ?? []) : [];
  return fields.find((description) => description.key === key.at(-1)) ?? {};
}

const inPercent = (key) => key.at(-1) === "min_rating" || isShare(levelField(key), key);

// The edits that move a rule from the level `old` to `level`.
function relaxed(key, old, level) {
  const beside = (name) => [...key.slice(0, -1), name];
  // A rating is a cap on the expected loss, and is relaxed as one.
  if (key.at(-1) === "min_rating") return [[key, null], [beside("max_expected_loss"), level]];
  const tiers = key.at(-1) === "max_share" ? listed(valueAt(beside("tiers"))) : [];
  const points = (share) => Number(exactPercent(share));
  if (!tiers.length || Number.isNaN(points(level))) return [[key, level]];
  // The cap that binds may be a tier's. None may be left below that of a smaller group.
  const caps = [...tiers, valueAt(key)].map((cap) => points(points(cap) === points(old) ? level : cap));
  const falling = caps.map((_, rank) => `${Math.max(...caps.slice(rank))}%`);
  return [[key, falling.pop()], [beside("tiers"), falling]];
}

const written = (key, level) => (inPercent(key) ? `${exactPercent(level)}%` : exact(level));

// A limit has a name of its own. Any other rule is named after its key.
const ruleName = (name, key) => (key ? link(keyText(key), key.includes("limit") ? name : placeName(keyText(key))) : advice(name));

export function clashPanel(run) {
  const { clash, easings = [] } = run.details;
  const [opening, ...lines] = run.message.split("\n");
  const row = (name) => {
    const [key, easing] = [own(page.state.rule_keys, name), easings.find(({ rule }) => rule === name)];
    const line = lines.find((words) => words.startsWith(`  ${name}: `)) ?? "";
    const onclick = () => startRun(relaxed(key, easing.level, inPercent(key) ? written(key, easing.eased_to) : easing.eased_to));
    const measure = key?.at(-1) === "min_rating" ? "an expected loss of " : "";
    const button = key && easing && run.current && h("button.button.primary", { onclick }, `Relax to ${measure}${written(key, easing.eased_to)} and run`);
    return h("li", h("div", h("strong", ruleName(name, key)), h("p", line.slice(name.length + 4))), button);
  };
  const closing = lines.filter((line) => !line.startsWith("  ")).join(" ");
  return h("section.card.clash", { role: "alert" }, h("h2", opening), h("ul", clash.map(row)), h("p.note", advice(closing)), attachButton(run));
}

function answer(run) {
  const others = page.state.runs.filter((other) => other.outcome && other !== run);
  const tabs = { summary: "Summary", ...(others.length && { compare: "Side by side" }), report: "Full report" };
  const tab = page.view.tab in tabs ? page.view.tab : "summary";
  const button = ([name, words]) => h("button", { role: "tab", "aria-selected": String(name === tab), onclick: () => remember({ tab: name }) }, words);
  const views = {
    summary: () => summary(run),
    compare: () => comparison(run, others, runName),
    report: () => h("iframe", { src: `api/runs/${run.number}/report.html`, title: "The report" }),
  };
  return [h("div.tabs", { role: "tablist" }, Object.entries(tabs).map(button)), h("div", { "data-key": tab }, views[tab]())];
}

function summary(run) {
  const { outcome } = run;
  const [lead, ...rest] = outcome.summary[0].split(/(?<=\.) (?=[A-Z])/);
  const paragraphs = [rest.join(" "), ...outcome.summary.slice(1)];
  const onclick = () => document.querySelector(".notes").scrollIntoView();
  const warned = outcome.warnings.length > 0 && h("p.note", h("button.link", { onclick }, `See ${counted(outcome.warnings.length, "warning")}`));
  return [
    run.message && alertBox(run.message, "bad"),
    h("section.card", h("p.lead", lead), keyFigures(outcome.key_figures), h("div.summary", paragraphs.map((words) => h("p", advice(words))), warned)),
    outcome.first_tables?.map(exhibitCard),
    outcome.limits.map((limits) => limitsCard(run, limits)),
    outcome.tables.map(exhibitCard),
    notes("Warnings", outcome.warnings),
    card("The same from the command line", "With the tape and the downloaded deal file in one folder.", h("code", run.command)),
  ];
}

const exhibitCard = (exhibit) =>
  card(exhibit.title, null, h("div", { class: exhibit.headings.length < 4 && "narrow" }, table(exhibit), h("p.note", advice(exhibit.note))));

function limitsCard(run, { title, headings, numeric, rows, note, checks }) {
  const canEase = run.current && !isRunning() && checks.some((check) => check.binding);
  const withEasing = { headings: [...headings, canEase ? "Ease to" : ""], numeric, rows: rows.map((row, place) => [...row, canEase && easing(checks[place])]) };
  return card(title, null, h("div.limits", table(withEasing, (place) => checks[place]?.binding && "binds"), h("p.note", advice(note))));
}

function easing(check) {
  const key = check?.binding && own(page.state.rule_keys, check.rule);
  if (!key) return null;
  const text = () => own(page.view.eased, check.rule) ?? written(key, check.eased_to);
  const oninput = ({ target }) => remember({ eased: { ...page.view.eased, [check.rule]: target.value } });
  const onclick = () => startRun(relaxed(key, check.level, (inPercent(key) ? typedPercent : typedNumber)(text().trim())), "compare");
  return h(
    "span.easing",
    h("input", { value: text(), oninput, "aria-label": `Ease ${check.rule} to` }),
    h("button.button", { onclick, "aria-label": `Ease ${check.rule} and run` }, "Run"),
  );
}
