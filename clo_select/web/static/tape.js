// The first step: take a tape, and see and mend how it is read.

import { advice, alertBox, offersRule } from "./advice.js";
import { columnChoices, contentsOf, filePicker, plain, select } from "./controls.js";
import { h } from "./dom.js";
import { counted, inOrder, money, percent, rounded, whole } from "./figures.js";
import { card, control, faultNote, faultsAt, field, formCard, heading, nextButton, notes, table, tile } from "./forms.js";
import { standardName } from "./places.js";
import { edit, page, remember, send, set, tapeIsRead, upload, valueAt } from "./store.js";

const MOST_GROUPS = 60;
const MOST_COLUMNS = 150;

export function takeTape(file) {
  page.survey = null;
  return upload("tape", file);
}

const demos = () => Object.entries(page.forms.jobs).filter(([, job]) => job.has_demo);

function takeDemo(job) {
  page.survey = null;
  return send("demo", "POST", { job }, { busy: "Making the demo tape" });
}

export function tapeStep() {
  if (!page.state.tape) return welcome();
  const { survey } = page;
  const top = heading(
    page.state.tape,
    tapeIsRead() ? shape(survey) : null,
    h("div.buttons", select([[null, "Take a demo…"], ...demos().map(([name, job]) => [name, job.title])], null, takeDemo, { "aria-label": "Take a demo" }), filePicker("Use another tape", takeTape)),
  );
  if (!survey) return [top, h("p.waiting", "Reading the tape")];
  const layout = formCard(page.forms.forms.file);
  if (survey.unreadable) return [top, unreadable(survey.unreadable), layout];
  // Under a table that is yet to be filled in, every row would be listed as bad.
  const isWaiting = Object.keys(page.forms.figures).some((name) => lookupOf(name).isEmpty);
  const problems = isWaiting ? [] : survey.problems.slice(survey.missing.length);
  const stale = { class: page.surveying && "stale" };
  return [
    top,
    h("div", stale, leftOut(survey), survey.warnings.filter(offersRule).map((words) => alertBox(words))),
    figures(survey),
    h("div", stale, problems.map((words) => alertBox(words, "bad"))),
    notes("What was assumed, and what to check", survey.warnings.filter((words) => !offersRule(words))),
    columns(survey),
    layout,
    nextButton("terms", "Next: the job"),
  ];
}

function welcome() {
  return [
    heading("Start with a loan tape", "It stays on this machine, and its copy is deleted when you close clo-select."),
    h("div.drop", h("strong", "Drop a tape here"), h("p.note", "CSV, Excel or Parquet, as it came. One row for each loan."), filePicker("Choose a tape", takeTape, "primary")),
    h("h2.apart", "Or take a demo, on a synthetic tape"),
    h("div.tiles", demos().map(([name, job]) => tile(job, { onclick: () => takeDemo(name) }))),
  ];
}

// The rows that go whatever the rules are. Until the tape can be screened, only their number is known.
function leftOut({ tape, live, funnel }) {
  const stages = funnel.filter(({ reason }) => !reason.startsWith("ineligible"));
  const count = stages.reduce((sum, { loans }) => sum + loans, 0) || tape.rows - live.loans;
  const why = stages.map(({ reason, loans, notional }) => `${whole(loans)} ${reason}${notional ? `, for ${money(notional)}` : ""}`);
  return count > 0 && h("p.alert", h("strong", `${counted(count, "loan")} ${count === 1 ? "is" : "are"} left out: `), `${why.join("; ") || "repaid, matured or in default"}.`);
}

function shape({ tape, columns, live, missing }) {
  const amount = missing.includes("notional") ? "" : `, for ${money(live.notional)}`;
  return `${counted(tape.rows, "row")} and ${counted(columns.length, "column")} of ${tape.form}. ${counted(live.loans, "live loan")}${amount}.`;
}

function unreadable(words) {
  const forget = h("button.button", { onclick: () => set(["tape"], null) }, "Forget the deal's settings for the tape");
  return alertBox(words, "bad", valueAt(["tape"]) !== undefined && h("div.buttons", forget));
}

// A heading has one meaning, so whatever it was read as before is left unread.
function read(column, name, before = null) {
  const unread = [column?.read_as, before].filter((old) => old && old !== name);
  return edit([
    ...unread.map((old) => [["tape", "columns", old], ""]),
    ...unread.map((old) => [["tape", "units", old], null]),
    ...(name && column ? [[["tape", "columns", name], column.heading]] : []),
  ]);
}

function unitChoice(column) {
  const standard = page.forms.standard[column?.read_as];
  if (!standard?.units.length) return "";
  const isOwn = valueAt(["tape", "units", column.read_as]) !== undefined;
  const key = ["tape", "units", isOwn ? column.read_as : standard.unit_key];
  const unit = valueAt(key) ?? column.unit;
  const choices = [...(unit ? [] : [[null, "Choose…"]]), ...plain(standard.units)];
  const list = select(choices, unit, (choice) => set(key, choice), { "aria-label": `Unit of ${column.heading}` });
  return h("div", { "data-at": `tape.units.${column.read_as} tape.units.${standard.unit_key}` }, list);
}

function figures(survey) {
  const rows = Object.entries(page.forms.figures).map(([name, figure]) => figureRows(survey, name, figure));
  const headings = ["Figure", "From the column", "Unit", "Or by", "Or else", "Lowest", "Mean", "Highest"];
  const others = survey.missing.filter((name) => !(name in page.forms.figures));
  return card(
    "Each loan's figures",
    "Check that the ranges look right. A figure can come from a column, from a table by grade or group, or from one value.",
    h("div.scroll", h("table.figures", h("thead", h("tr", headings.map((words, place) => h(place > 4 ? "th.n" : "th", words)))), rows)),
    others.map((name) => faultNote(survey.problems[survey.missing.indexOf(name)])),
  );
}

function figureRows(survey, name, figure) {
  const label = standardName(name);
  const source = figure.sources.map((standard) => survey.columns.find((column) => column.read_as === standard)).find(Boolean);
  const byRatings = name === "pd" && survey.profile.pd && (valueAt(["tape", "rating_agency"]) ?? valueAt(["curves"]));
  const headings = [[null, byRatings ? "By its rating" : "–"], ...plain(survey.columns.map((column) => column.heading))];
  const choose = (chosen) => read(survey.columns.find((column) => column.heading === chosen), chosen && name, source?.read_as);
  const lookup = figure.by_group ? lookupOf(name) : {};
  const profile = survey.profile[name];
  const write = figure.control === "percent" ? percent : rounded;
  const trouble = survey.problems[survey.missing.indexOf(name)];
  const unfound = `No column was recognised as ${label}. Choose one${figure.control ? ", or give the figure another way" : ""}.`;
  // The row itself shows the other ways to give the figure, so the message is wanted only if it names a column.
  const namesColumn = survey.columns.some((column) => trouble?.includes(JSON.stringify(column.heading)));
  const said = trouble && (source || lookup.by || namesColumn ? advice(trouble.split(" Or give ")[0]) : unfound);
  const prompt = lookup.isEmpty ? "Fill in the figure of each group." : said;
  return h(
    "tbody",
    { class: `${prompt ? "lacking" : ""} ${page.surveying ? "stale" : ""}` },
    h(
      "tr",
      h("td", h("strong", label)),
      h("td", { "data-at": `tape.columns.${name}` }, select(headings, source?.heading ?? null, choose, { "aria-label": `Column of ${label}` })),
      h("td", unitChoice(source)),
      h("td", { "data-at": `tape.lookup.${name}` }, lookup.choose && select([[null, "–"], ...columnChoices()], lookup.by ?? null, lookup.choose, { "aria-label": `${label} by` })),
      h("td", figure.control && control({ ...figure, label: `${label} of any other loan` }, ["tape", "defaults", name])),
      ["min", "mean", "max"].map((part) => h("td.n", profile ? write(profile[part]) : "–")),
    ),
    lookup.by && h("tr", h("td"), h("td", { colspan: 7 }, lookupGrid(lookup))),
    prompt && h("tr", h("td"), h("td", { colspan: 7 }, h("p.prompt", prompt))),
  );
}

function lookupOf(name) {
  const [key, byRating] = [["tape", "lookup", name], ["tape", "pd_by_rating"]];
  const isByRating = name === "pd" && valueAt(byRating) !== undefined;
  return {
    by: isByRating ? "rating" : valueAt([...key, "by"]),
    isEmpty: valueAt([...key, "by"]) !== undefined && !Object.keys(valueAt([...key, "values"]) ?? {}).length,
    values: isByRating ? byRating : [...key, "values"],
    choose: (by) => edit([[isByRating ? byRating : key, null], ...(by ? [[key, { by, values: {} }]] : [])]),
  };
}

function lookupGrid({ by, values }) {
  const groups = (contentsOf(by)?.values ?? []).map(([group]) => group).filter(Boolean);
  if (groups.length > MOST_GROUPS) return h("p.note", "The column has too many values for a form. Give the table under Deal file.");
  const all = [...new Set([...groups, ...Object.keys(valueAt(values) ?? {})])].sort(inOrder);
  return h("div.fields.small", all.map((group) => field({ label: group, control: "percent" }, [...values, group])));
}

function columns(survey) {
  const meanings = [[null, "–"], ...Object.keys(page.forms.standard).map((name) => [name, standardName(name)])];
  const all = page.view.allColumns || survey.columns.length <= MOST_COLUMNS;
  const shown = survey.columns.filter((column, place) => all || column.read_as || place < MOST_COLUMNS);
  const row = (column) => [
    column.heading,
    h("span.example", column.example),
    whole(column.filled),
    select(meanings, column.read_as, (name) => read(column, name), { "aria-label": `Read ${column.heading} as` }),
    unitChoice(column),
  ];
  const headings = ["Heading", "Example", "Filled", "Read as", "Unit"];
  return card(
    "The tape's columns",
    "A rule can use any of them, whether or not it is read as one of ours.",
    h("div", { "data-at": "tape.columns tape.units" }, table({ headings, numeric: [false, false, true], rows: shown.map(row) })),
    !all && h("button.link", { onclick: () => remember({ allColumns: true }) }, "Show every column"),
    faultsAt(["tape", "columns"]),
    faultsAt(["tape", "units"]),
  );
}
