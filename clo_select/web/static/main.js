// The frame of the page: its steps, the Run button, and what is wrong with the deal.

import { advice, link, placeName } from "./advice.js";
import { dealFileStep, takeDeal } from "./deal-file.js";
import { h, patch } from "./dom.js";
import { counted } from "./figures.js";
import { placed } from "./forms.js";
import { placeOf } from "./places.js";
import { isRunning, lastRun, resultsStep, runName, startRun } from "./results.js";
import { rulesStep } from "./rules.js";
import { ask, go, job, listed, notify, own, page, resurvey, send, valueAt } from "./store.js";
import { takeTape, tapeStep } from "./tape.js";
import { termsStep } from "./terms.js";

const STEPS = {
  tape: { title: "Tape", draw: tapeStep, status: tapeStatus },
  terms: { title: "Job", draw: termsStep, status: () => job().title },
  rules: { title: "Rules", draw: rulesStep, status: rulesStatus },
  results: { title: "Results", draw: resultsStep, status: () => (lastRun() ? runName(lastRun()) : "None yet") },
  file: { title: "Deal file", draw: dealFileStep, status: () => "Load, save or edit" },
};

function tapeStatus() {
  const { survey, state } = page;
  if (!state.tape || !survey) return state.tape ?? "None yet";
  return survey.ready ? `${counted(survey.tape.eligible, "loan")} eligible` : h("span.attention", "Needs your attention");
}

function rulesStatus() {
  const owners = [page.state.deal, ...listed(valueAt(["facility"]))];
  const count = (name) => owners.flatMap((owner) => listed(own(owner, name))).length;
  return `${counted(count("eligibility"), "rule")}, ${counted(count("limit"), "limit")}`;
}

function sidebar(current) {
  const step = ([name, { title, status }]) =>
    h("a", { href: `#${name}`, class: name, "aria-current": name === current && "step" }, h("strong", title), h("span", status()));
  return h(
    "nav",
    h("p.brand", h("img", { src: "icon.svg", alt: "" }), "clo-select"),
    Object.entries(STEPS).map(step),
    h("button.run", { onclick: () => startRun(), disabled: !page.state.tape || isRunning() }, isRunning() ? "Running…" : "Run"),
    h("button.link.undo", { onclick: () => send("undo", "POST"), disabled: !page.state.can_undo }, "Undo the last change"),
  );
}

function draw() {
  const name = own(STEPS, location.hash.slice(1)) ? location.hash.slice(1) : "tape";
  placed.clear();
  const content = h("div", { "data-key": name }, page.state && STEPS[name].draw());
  const faults = Object.entries(page.state?.faults ?? {}).filter(([key]) => !placed.has(key));
  const isNamed = (key) => key && (placeOf(key) || !page.forms.sections.includes(key));
  const fault = ([key, cause]) => h("div", isNamed(key) && [link(key, placeName(key)), ": "], advice(cause, key));
  const main = h(
    "main",
    faults.length > 0 && h("div.alert.bad", h("strong", "The deal cannot run yet."), faults.map(fault)),
    content,
    page.notice && h("div.toast.bad", { role: "alert" }, h("span", page.state ? advice(page.notice) : page.notice), h("button.remove", { onclick: () => notify(null), "aria-label": "Dismiss" }, "×")),
    page.busy && h("div.toast", { role: "status" }, h("span.waiting", page.busy)),
  );
  patch(document.getElementById("page"), h("div", { id: "page" }, page.state && sidebar(name), main));
}

// Replacing a field that has the focus fires its events, which may ask for another drawing.
let drawing = false;
page.draw = () => {
  if (drawing) return queueMicrotask(page.draw);
  drawing = true;
  try {
    draw();
  } finally {
    drawing = false;
  }
};

addEventListener("hashchange", () => {
  page.draw();
  scrollTo(0, 0);
});
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  const files = [...event.dataTransfer.files];
  if (!files.length) return;
  event.preventDefault();
  // A list of loans that is dropped on its own field must not take the tape's place.
  const picker = event.target.closest?.(".field.file")?.querySelector("input");
  if (picker) return Object.assign(picker, { files: event.dataTransfer.files }).dispatchEvent(new Event("change"));
  const deals = files.filter((file) => file.name.toLowerCase().endsWith(".toml"));
  const tapes = files.filter((file) => !deals.includes(file));
  if (tapes.length > 1 || deals.length > 1) return notify("Drop one tape, one deal file, or one of each. Add other files under Deal file.");
  tapes.forEach(takeTape);
  deals.forEach((file) => takeDeal(file));
  if (tapes.length) go("tape");
});

page.forms = await ask("forms");
await send("state", "GET");
resurvey();
