// Small pieces that several pages use.

import { h } from "./dom.js";

const COLOURS = 10;
const DOUBTFUL = 0.5;

export const whole = (number) => Math.round(number).toLocaleString("en");
export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);
export const signed = (number) => `${number < -0.005 ? "−" : "+"}${Math.abs(number).toFixed(2)}`;
export const plural = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);

export function address(path, query) {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();
  return search ? `${path}?${search}` : path;
}

export function ago(time, now) {
  const seconds = Math.max(0, now - time);
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= size) ?? [1, "s"];
  const text = seconds < 1 ? "now" : `${Math.floor(seconds / size)} ${unit} ago`;
  return h("time", { title: new Date(1000 * time).toLocaleString() }, text);
}

/** The class that gives a goal its colour, the same on every page. */
export function colour(fleet, model, goal) {
  const index = fleet?.models.find((entry) => entry.model === model)?.goals.findIndex((entry) => entry.goal === goal);
  return index >= 0 ? `c${index % COLOURS}` : "neutral";
}

export function goalName(goal, colourClass) {
  return h("span.goal", { class: colourClass }, h("i.dot"), h("bdi", goal));
}

/** Whether the recent steps of an agent, or those up to one step, more likely than not serve none of the goals. */
export const doubtful = ({ unexplained }) => unexplained > DOUBTFUL;

export const doubt = (agent) => doubtful(agent) && h("span.tag.wait", `unexplained ${percent(agent.unexplained)}`);

export function stepsLeft(remaining) {
  return remaining === null ? "cannot be reached" : remaining ? `${plural(remaining, "step")} left` : "holds";
}

export function recognized(goals, colourOf, guessed = false) {
  if (goals.length === 1 && guessed) {
    return h("span.goal.muted", { class: colourOf(goals[0]) }, h("i.dot.hollow"), h("span", h("bdi", goals[0]), "?"));
  }
  if (goals.length === 1) return goalName(goals[0], colourOf(goals[0]));
  const tied = goals.length <= 3 ? goals.join(", ") : `${whole(goals.length)} goals tie`;
  return h("span.goal.neutral", h("i.dot.hollow"), h("span.muted", "undecided: ", h("bdi", tied)));
}

/** `(not (lies paper dock))` as "not lies paper dock", with the verb in bold. Nested conditions stay as they are. */
export function readable(text) {
  if (text.startsWith("did ")) return h("span", h("span.muted", "did "), readable(text.slice(4)));
  const found = /^(?:\((not) )?\(([^\s()]+) ?([^()]*)\)\)?$/.exec(text);
  if (!found) return h("code", text);
  return h("span.fact", found[1] ? h("em", "not ") : null, h("b", found[2]), found[3] ? ` ${found[3]}` : null);
}

export function bar(share, colourClass) {
  return h("span.track", h("span.fill", { class: colourClass, style: `width: ${(100 * share).toFixed(1)}%;` }));
}

export function figure(value, label) {
  return h("div.figure", h("dt", label), h("dd", value));
}

export function empty(title, ...advice) {
  return h("div.empty", h("h2", title), advice);
}

export function table(label, headings, rows) {
  return h("table", { "aria-label": label }, h("thead", h("tr", headings)), h("tbody", rows));
}
