// The deal as its file: to load, to save, and to edit where no form reaches.

import { filePicker } from "./controls.js";
import { h } from "./dom.js";
import { card, heading } from "./forms.js";
import { page, remember, send, upload } from "./store.js";

const forget = () => remember({ typed: null, slip: null });
export const takeDeal = (file, options = {}) => upload("deal", file, options).then((done) => done && forget());

export function dealFileStep() {
  const { typed = null, slip } = page.view;
  const apply = () => takeDeal(new File([page.view.typed], "deal.toml"), { onRefusal: (message) => remember({ slip: message }) });
  const startAgain = () => send("deal", "DELETE").then(forget);
  return [
    heading(
      "Deal file",
      null,
      h(
        "div.buttons",
        filePicker("Load a deal file", takeDeal, "", ".toml,.txt"),
        h("a.button", { href: "api/deal.toml", download: "deal.toml" }, "↓ Deal file"),
        h("button.button", { onclick: startAgain }, "Start a new deal"),
      ),
    ),
    card(
      "What the forms have written",
      "Every key of the manual can be set here. The forms keep your comments, and the keys that they do not show.",
      h("textarea", { value: typed ?? page.state.text, spellcheck: "false", "aria-label": "The deal file", oninput: ({ target }) => remember({ typed: target.value }) }),
      slip && h("p.fault", { role: "alert" }, slip),
      typed !== null && h("div.buttons", h("button.button.primary", { onclick: apply }, "Apply"), h("button.button", { onclick: forget }, "Discard")),
    ),
    card(
      "Files",
      "A deal can name only these, such as a list of loans or a table of default rates.",
      h("div.chips", page.state.files.map((name) => h("span.chip", name))),
      h("div.buttons", filePicker("Add a file", (file) => upload("files", file))),
    ),
  ];
}
