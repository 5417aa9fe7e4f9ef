// One agent: its scores over time, why the leading goal leads, and its steps.

import { chart, observed } from "./chart.js";
import { h } from "./dom.js";
import { address, ago, bar, colour, empty, figure, goalName, percent, plural, readable, recognized, signed, table, whole } from "./parts.js";

const COLOURED_GOALS = 8;
const LISTED_STEPS = 100;
const RANKING_WIDTH = 264;
const NARROW = 760;

export const agentPage = {
  title: (query) => query.agent ?? "Agent",
  views: ["fleet", "agent"],
  render({ status, fleet, agent }, query, width) {
    const back = h("a.back", { href: address("/", { model: query.model }) }, "← ", h("bdi", query.model ?? "Fleet"));
    const heading = h("h1", h("bdi", query.agent ?? "Agent"));
    if (agent.error) {
      const advice = "It will appear here with its next result. Results from long before the dashboard started are not read.";
      return [h("div.lede", h("div", back, heading)), empty("No result of this agent is known", h("p", advice))];
    }
    const colourOf = (goal) => colour(fleet, agent.model, goal);
    return [
      h("div.lede",
        h("div", back, heading),
        h("dl.figures",
          figure(recognized(agent.goals, colourOf), "heading for"),
          agent.true_goal && figure(goalName(agent.true_goal, colourOf(agent.true_goal)), "simulated true goal"),
          figure(agent.goals.length === 1 ? agent.lead.toFixed(2) : "–", "lead"),
          figure(whole(agent.step), "step"),
          figure(ago(agent.seen, status.now), "last seen"))),
      scores(agent, query, colourOf, width),
      h("div.cards", why(agent, colourOf), steps(agent, status, colourOf)),
    ];
  },
};

function scores(agent, query, colourOf, width) {
  const now = Object.entries(agent.result.scores).sort((a, b) => b[1] - a[1]);
  const chosen = query.goal ?? agent.goals[0];
  const best = now.slice(0, COLOURED_GOALS).map(([goal]) => goal);
  const all = [...new Set(agent.steps.flatMap((step) => Object.keys(step.scores)))];
  const drawn = all
    .map((goal) => ({ goal, strong: goal === chosen, colour: goal === chosen || best.includes(goal) ? colourOf(goal) : "faint" }))
    .sort((a, b) => a.strong - b.strong || (a.colour !== "faint") - (b.colour !== "faint"));
  const ranking = now.map(([goal, score]) => h("li",
    h("a", {
      href: address("/agent", { ...query, goal: goal === query.goal ? null : goal }),
      "aria-current": goal === chosen && "true",
    }, goalName(goal, colourOf(goal)), h("span.count", agent.result.probabilities ? percent(agent.result.probabilities[goal]) : signed(score)))));
  return h("section.card", { "aria-label": "Scores" },
    h("div.title", h("h2", "Scores"), h("span.note", "Choose a goal to see what speaks for it.")),
    h("div.scores",
      chart(agent.steps, drawn, Math.max(240, width > NARROW ? width - 40 - RANKING_WIDTH : width - 28)),
      h("ol.ranking", { "aria-label": "Goals by score" }, ranking)));
}

function why({ explanation, complete, steps }, colourOf) {
  if (!explanation) {
    return h("section.card", h("div.title", h("h2", "Why")), h("p.note", "The published model does not have this goal."));
  }
  const { goal, supporting, opposing } = explanation;
  const largest = Math.max(...[...supporting, ...opposing].map(({ weight }) => Math.abs(weight)));
  const side = (title, reasons, kind) => [
    h("h3", title),
    reasons.length
      ? h("ul.reasons", { "aria-label": title }, reasons.map(({ fact, weight, probability, others }) => h("li",
        h("div", readable(fact), h("div.note", `On the way to this goal ${percent(probability)}, to others ${percent(others)}`)),
        bar(Math.abs(weight) / largest, kind), h("span.count", signed(weight)))))
      : h("p.note", "Nothing so far."),
  ];
  return h("section.card", { "aria-label": "Why" },
    h("div.title", h("h2", "Why ", goalName(goal, colourOf(goal)))),
    side("Speaks for it", supporting, "for"), side("Speaks against it", opposing, "against"),
    !complete && h("p.note.partial", `Based on the ${plural(steps.length, "step")} that the dashboard holds. The scores rest on all.`));
}

function steps(agent, status, colourOf) {
  const rows = agent.steps.slice(-LISTED_STEPS).reverse().map((step) => h("tr",
    h("td.muted", whole(step.step)),
    h("td", Array.isArray(step.observation) && step.observation.length
      ? step.observation.map((fact, at) => [at ? ", " : null, readable(fact)])
      : step.step && step.observation?.length ? readable(step.observation) : h("span.muted", observed(step))),
    h("td", step.tied === 1 ? goalName(step.leader, colourOf(step.leader)) : h("span.muted", `${whole(step.tied)} goals tie`)),
    h("td.number.muted.wide", ago(step.time, status.now))));
  return h("section.card", { "aria-label": "Observations" },
    h("div.title", h("h2", "Observations")),
    h("div.scrolled", { tabindex: 0, role: "group", "aria-label": "Observations, the newest first" },
      table("Observations", [h("th.small", "Step"), h("th", "Observed"), h("th.id", "Heading for"), h("th.number.seen.wide", "Seen")], rows)));
}
