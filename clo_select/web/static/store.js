// The page's copy of the server's state, and the requests that change it.

const POLL_MILLISECONDS = 400;
const GONE = "The page has lost clo-select serve. If it was closed, start it again and open the new address.";

export const page = {
  forms: null, // how to draw the forms
  state: null, // the deal, its faults and the runs
  survey: null, // how the tape is read; it follows each change a moment later
  surveying: false,
  busy: null, // words for a slow request
  notice: null, // why the last request was refused
  view: JSON.parse(sessionStorage.getItem("view")) ?? {}, // what is open, chosen or half typed
  draw: () => {},
};

let queue = Promise.resolve();
let waiting = 0;
let poll = null;
let surveyIsStale = false;

export async function ask(path, method = "GET", content = undefined) {
  const body = content === undefined || content instanceof Blob ? content : JSON.stringify(content);
  const response = await fetch(`api/${path}`, { method, body }).catch(() => null);
  if (!response || response.status === 403) throw new Error(GONE);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.message);
  return answer;
}

// Requests go one at a time, in order. `content` may be a function, to be called when its turn comes.
export function send(path, method, content, { busy = null, onRefusal = null } = {}) {
  waiting += 1;
  if (method !== "GET") page.notice = null;
  if (busy) Object.assign(page, { busy }).draw();
  queue = Promise.allSettled([queue]).then(async () => {
    let done = false;
    try {
      page.state = await ask(path, method, typeof content === "function" ? content() : content);
      done = true;
    } catch (error) {
      if (onRefusal) onRefusal(error.message);
      else page.notice = error.message;
    }
    if (busy) page.busy = null;
    if (method !== "GET") resurvey();
    waiting -= 1;
    redraw();
    clearTimeout(poll);
    if (page.state?.runs.some((run) => run.writing) && page.notice !== GONE) {
      poll = setTimeout(() => send("state", "GET"), POLL_MILLISECONDS);
    }
    return done;
  });
  return queue;
}

// Not while an edit is on its way, or its field would go back to the old value for a moment.
function redraw() {
  if (!waiting) page.draw();
}

export async function resurvey() {
  surveyIsStale = true;
  if (page.surveying) return;
  page.surveying = true;
  while (surveyIsStale) {
    surveyIsStale = false;
    page.survey = await ask("survey").catch((error) => ({ unreadable: error.message }));
  }
  page.surveying = false;
  redraw();
}

// `changes` is a list of [key, value], or a function that gives one. A null value removes the key.
export const asEdits = (changes) => changes.map(([key, value]) => ({ key, value }));
export const edit = (changes) =>
  send("deal", "PATCH", () => asEdits(typeof changes === "function" ? changes() : changes));
export const set = (key, value) => edit([[key, value]]);

export const upload = (role, file, options = {}) =>
  send(`${role}/${encodeURIComponent(file.name)}`, "PUT", file, { busy: `Reading ${file.name}`, ...options });

export function remember(changes) {
  sessionStorage.setItem("view", JSON.stringify(Object.assign(page.view, changes)));
  page.draw();
}

export function go(step) {
  if (location.hash === `#${step}`) return;
  history.pushState(null, "", `#${step}`); // which, unlike a link, leaves the drawing to us
  page.draw();
  scrollTo(0, 0);
}

export const notify = (notice) => Object.assign(page, { notice }).draw();

export const listed = (value) => (value === undefined ? [] : [value].flat());
export const own = (table, name) => (table && Object.hasOwn(table, name) ? table[name] : undefined);

export const valueAt = (key) =>
  key.reduce((node, part) => (typeof part === "number" ? listed(node)[part] : own(node, part)), page.state.deal);

// As the deal's messages write it: limit[2].max_share.
export const keyText = (key) =>
  key.map((part) => (typeof part === "number" ? `[${part + 1}]` : `.${part}`)).join("").slice(1);

export const isWithin = (key, owner) => keyText(key.slice(0, -1)) === keyText(owner);

export const job = () => page.forms.jobs[page.state.job];
export const tapeIsRead = () => Boolean(page.survey?.columns);
