// The second step: the job, and the terms that go with it.

import { h } from "./dom.js";
import { formCard, heading, nextButton, tile } from "./forms.js";
import { job, page, send } from "./store.js";

export function termsStep() {
  const offer = ([name, each]) =>
    tile(each, { onclick: () => send("job", "POST", { job: name }), "aria-pressed": String(name === page.state.job) });
  return [
    heading("The job and its terms", "Each job keeps its own terms. Those that it starts with are only examples."),
    h("div.tiles", Object.entries(page.forms.jobs).map(offer)),
    h("div.cards", { "data-key": page.state.job }, job().forms.map((name) => formCard(page.forms.forms[name]))),
    nextButton("rules", "Next: the rules"),
  ];
}
