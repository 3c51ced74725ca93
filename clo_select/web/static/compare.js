// Two runs side by side, and the loans that moved between them.

import { placeName } from "./advice.js";
import { select } from "./controls.js";
import { h } from "./dom.js";
import { counted, difference, exact, money, whole } from "./figures.js";
import { card, keyFigures, table } from "./forms.js";
import { placeOf } from "./places.js";
import { ask, page, remember } from "./store.js";

const differences = new Map(); // by path; a finished run never changes

function fetched(path) {
  if (!differences.has(path)) {
    differences.set(path, null);
    const keep = (answer) => differences.set(path, answer) && page.draw();
    ask(path).then(keep, ({ message }) => keep({ message }));
  }
  return differences.get(path);
}

export function comparison(run, others, runName) {
  const earlier = others.findLast(({ number }) => number < run.number) ?? others[0];
  const other = others.find(({ number }) => number === page.view.against) ?? earlier;
  const path = `runs/${run.number}/since/${other.number}`;
  const found = fetched(path);
  if (!found?.moves) return found ? h("div.alert.bad", found.message) : h("p.waiting", "Comparing");
  const choose = (number) => remember({ against: number });
  const chooser = select(others.map((each) => [each.number, runName(each)]), other.number, choose, { "aria-label": "Run to compare with" });
  const names = [runName(other), runName(run)];
  const written = (value) => (value === null ? "–" : [value].flat().map(exact).join("; "));
  const changes = found.changes.map(({ key, before, after }) => [changed(key), written(before), written(after)]);
  const figures = joined(other, run, (outcome) => outcome.figures).map((row) => [...row, difference(row[1], row[2])]);
  return h(
    "div.halves",
    h(
      "div",
      card("What was changed", null, sideBySide([chooser, names[1]], changes), !changes.length && h("p.note", "The deals are the same.")),
      card("What came of it", null, sideBySide([...names, "Change"], figures)),
      card("Against the limits", null, sideBySide(names, joined(other, run, standings))),
    ),
    moves(found.moves, path, names),
  );
}

// A change inside a rule goes by the rule's name, and any other by its field's label.
const changed = (key) => (placeOf(key.join(".")) ? placeName(key.join(".")) : key.join(", ").replaceAll("_", " "));

function standings({ limits }) {
  return limits.flatMap(({ headings, rows, checks, owner }) =>
    rows.map((row, place) => {
      const actual = row[headings.indexOf("Actual")];
      return [`${owner}${row[0]}, ${row[1]}`, checks[place]?.binding ? `binds at ${actual}` : actual];
    }),
  );
}

function joined(before, after, rowsOf) {
  const [old, latest] = [before, after].map((run) => new Map(rowsOf(run.outcome)));
  return [...new Set([...latest.keys(), ...old.keys()])].map((name) => [name, old.get(name) ?? "–", latest.get(name) ?? "–"]);
}

const sideBySide = (names, rows) =>
  table({ headings: ["", ...names], numeric: [false, ...names.map(() => true)], rows }, (place) => rows[place][1] !== rows[place][2] && "differs");

function moves({ count, flows, largest }, path, names) {
  if (!count) return card("The loans that moved", "None did.");
  const way = ({ place_before: from, place_after: to }) => (from === to ? `${from}, another amount` : `${from} → ${to}`);
  const flow = (each) => [way(each), money(each.notional), counted(each.loans, "loan")];
  const rows = largest.map((loan) => [loan.loan_id, loan.place_before, loan.place_after, whole(loan.moved)]);
  return card(
    "The loans that moved",
    null,
    flows.length > 3
      ? table({ headings: ["Move", "Loans", "Notional"], numeric: [false, true, true], rows: flows.map((each) => [way(each), whole(each.loans), whole(each.notional)]) })
      : keyFigures(flows.map(flow)),
    h("div.long", table({ headings: ["Loan", ...names, "Notional"], numeric: [false, false, false, true], rows })),
    h("div.buttons", h("a.button", { href: `api/${path}/moves.csv`, download: "moves.csv" }, `↓ All ${counted(count, "loan")}`)),
  );
}
