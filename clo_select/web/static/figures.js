// Numbers to and from what people type and read.

const MULTIPLES = { k: 3, m: 6, mm: 6, mn: 6, b: 9, bn: 9 };
const NUMBER = /^([+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?)(?:e([+-]?\d+))?\s*([a-z]*)$/;

// "1,500", "250m" or "2e6". Anything else stays text, for the deal's own check to take or to explain.
export function typedNumber(text) {
  const [, digits, exponent = 0, multiple] = text.toLowerCase().match(NUMBER) ?? [];
  const power = Number(exponent) + (multiple ? MULTIPLES[multiple] : 0);
  const number = Number(`${digits?.replaceAll(",", "")}e${power}`);
  return Number.isFinite(number) ? number : text;
}

export const typedPercent = (text) => (text.endsWith("%") ? text : `${text}%`);

export const exact = (value) =>
  typeof value === "number" ? value.toLocaleString("en-US", { maximumSignificantDigits: 15 }) : String(value);

// Without the sign, which stands beside the field.
export const exactPercent = (value) =>
  typeof value === "number" ? String(Number((100 * value).toPrecision(12))) : String(value).replace(/\s*%$/, "");

export const whole = (value) => Math.round(value).toLocaleString("en-US");

export const rounded = (value) =>
  Math.abs(value) >= 1000 ? whole(value) : value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

export const percent = (share) => `${rounded(100 * share)}%`;

export const inOrder = (a, b) => a.localeCompare(b, "en", { numeric: true });

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export function money(amount) {
  const [scale, suffix] = [[1e9, "bn"], [1e6, "m"]].find(([size]) => Math.abs(amount) >= size) ?? [];
  const places = suffix === "bn" ? 3 : Math.abs(amount) < 1e7 ? 2 : 1;
  return scale ? `${(amount / scale).toFixed(places)}${suffix}` : rounded(amount);
}

// Between two figures as they are written. Nothing, unless they are different numbers of one unit.
export function difference(before, after) {
  const [old, latest] = [before, after].map((text) => String(text).match(/^(-?[\d,]+(?:\.(\d+))?)(%| [a-z]+|)$/));
  if (!old || !latest || old[3] !== latest[3]) return "";
  const change = Number(latest[1].replaceAll(",", "")) - Number(old[1].replaceAll(",", ""));
  const places = Math.max(old[2]?.length ?? 0, latest[2]?.length ?? 0);
  const form = { signDisplay: "always", minimumFractionDigits: places, maximumFractionDigits: places };
  return change ? change.toLocaleString("en-US", form) + old[3].replace("%", " pp") : "";
}
