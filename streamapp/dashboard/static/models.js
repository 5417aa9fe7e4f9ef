// The published models and their goals.

import { h } from "./dom.js";
import { address, colour, empty, goalName, plural, readable, table } from "./parts.js";

export const modelsPage = {
  title: () => "Models",
  views: ["fleet", "models"],
  render: ({ fleet, models: { models } }) => [
    h("h1.unseen", "Models"),
    models.length ? models.map((model) => card(model, fleet)) : empty(
      "No models are published yet", h("pre", h("code", "goalstream publish SOURCE --name NAME")),
    ),
  ],
};

function card({ model, domain, version, method, facts, actions, goals }, fleet) {
  const joined = (texts, word) => texts.map((text, at) => [at ? h("span.muted", word) : null, readable(text)]);
  const rows = goals.map(({ name, literals, telling_facts }) => h("tr",
    h("td", h("a", { href: address("/", { model, goal: name }) }, goalName(name, colour(fleet, model, name)))),
    h("td", joined(literals, " and ")),
    h("td.wide", joined(telling_facts.map(({ fact }) => fact), " · "))));
  const about = [`domain ${domain}`, `method ${method}`, plural(facts, "fact"), plural(actions, "action"), `version ${version}`];
  return h("section.card", { "aria-label": model },
    h("div.title", h("h2", h("bdi", model)), h("span.note", about.join(" · "))),
    table(`Goals of ${model}`, [h("th.id", "Goal"), h("th", "Reached when"), h("th.wide", "Telling signs on the way")], rows));
}
