// Draws the answer of /api, again and again. Every text goes in as text, never as markup.
"use strict";

const WIDTH = 340, HEIGHT = 130, LEFT = 42, TOP = 8, BOTTOM = 18;
const byId = (id) => document.getElementById(id);
const clock = (time) => time.slice(11, 16);  // the site's own local time, as the API writes it
const figure = (value, digits) => (Number(value.toFixed(digits)) + 0).toLocaleString("en", {
  minimumFractionDigits: digits, maximumFractionDigits: digits,
});

function html(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

const card = (label, value, note) =>
  html("div", "", html("p", "note", label), html("p", "value", value), html("p", "note", note));

function limits(store) {
  const power = (kw) => `${figure(kw, 1)} kW`;
  if (store.mode === "hold") return "neither charges nor discharges";
  if (store.mode === "charge" || store.mode === "discharge") return `at ${power(store[`${store.mode}_kw`])}`;
  const range = `up to ${power(store.charge_kw)} in, ${power(store.discharge_kw)} out`;
  return store.mode === "grid-target" ? `import at ${power(store.grid_kw)}; ${range}` : range;
}

function showStatus(status) {
  Object.assign(byId("status"), { textContent: status, className: status });
  document.body.className = status === "offline" ? "stale" : "";
}

function showDecision({ decision, simulated }) {
  const mode = { shadow: "Shadow mode: nothing is sent.", control: "In control." }[decision.mode];
  showStatus(decision.status);
  byId("when").textContent = `${simulated ? "A simulation on the site's history." : mode} ` +
    `Decided on ${decision.time.slice(0, 10)} at ${clock(decision.time)}, valid until ${clock(decision.valid_until)}.`;
  byId("warnings").replaceChildren(...decision.warnings.map((text) => html("li", "", text)));
  byId("stores").replaceChildren(...Object.entries(decision.stores).map(([name, store]) => card(name, store.mode, limits(store))));
  byId("reason").textContent = decision.reason;
  const plan = decision.plan;
  byId("plan").textContent = !plan ? "" : plan.cause === "published"
    ? `The night's ${plan.method} plan is in force.`
    : `A ${plan.method} plan from ${clock(plan.from)} is in force, because ${plan.cause}.`;
  byId("setpoints").replaceChildren(...Object.entries(decision.setpoints).flatMap(
    ([name, value]) => [html("dt", "", name), html("dd", "", figure(value, 2))]));
}

function showSaving({ saving, decision, simulated }) {
  const shown = (label, sum) => card(label, `${figure(sum.saving, 2)} ${saving.currency}`,
    `a cost of ${figure(sum.cost, 2)}, against ${figure(sum.rule_cost, 2)}`);
  byId("saving").replaceChildren(shown("Today", saving.today), shown(saving.since ? `Since ${saving.since}` : "So far", saving.total));
  byId("saving-note").textContent = [
    "The rule stores any surplus, covers any deficit and charges cars at once.",
    "What is still stored is not counted, so a single day can mislead.",
    decision.mode === "shadow" && !simulated ? "This is what control would have saved." : "",
    saving.total.estimated_steps ? `Forecasts stood in for readings in ${saving.total.estimated_steps} of ${saving.total.steps} steps.` : "",
  ].join(" ");
}

function roundTicks(low, high) {
  const rough = (high - low || 1) / 3, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step), count = Math.max(Math.ceil(high / step) - first, 1);
  return [Array.from({ length: count + 1 }, (_, k) => (first + k) * step), Math.max(0, -Math.floor(Math.log10(step)))];
}

function chart(content, times, now) {
  const values = [...content.planned, ...content.actual].filter((value) => value !== null);
  const base = content.unit === "°C" ? [] : [0];
  const [ticks, digits] = roundTicks(Math.min(...values, ...base), Math.max(...values, ...base));
  const x = (k) => LEFT + (WIDTH - LEFT) * k / times.length;
  const y = (value) => TOP + (HEIGHT - TOP - BOTTOM) * (ticks.at(-1) - value) / (ticks.at(-1) - ticks[0]);
  const stairs = (line) => line.map((value, k) => value === null ? ""
    : `${line[k - 1] == null ? "M" : "L"}${x(k)},${y(value)}H${x(k + 1)}`).join("");
  const [start, second] = times.map(Date.parse);
  const present = x((Date.parse(now) - start) / (second - start || 864e5));
  return html("figure", "",
    html("figcaption", "", html("b", "", content.unit ? `${content.title}, ${content.unit}` : content.title),
      html("span", "note", html("span", "key planned", "planned"), html("span", "key actual", content.actual_is))),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${content.title} today` },
      ...ticks.flatMap((tick) => [svg("line", { x1: LEFT, x2: WIDTH, y1: y(tick), y2: y(tick) }),
        svg("text", { x: LEFT - 5, y: y(tick) + 4, "text-anchor": "end" }, figure(tick, digits))]),
      ...times.flatMap((time, k) => /^(00|06|12|18):00/.test(clock(time))
        ? [svg("text", { x: x(k), y: HEIGHT - 3, "text-anchor": "middle" }, clock(time))] : []),
      svg("line", { class: "now", x1: present, x2: present, y1: TOP, y2: HEIGHT - BOTTOM }),
      ...["planned", "actual"].map((key) => svg("path", { class: key, d: stairs(content[key]) }))));
}

async function refresh() {
  let pause = 5000;
  try {
    const reply = await fetch(new URL("api", location.origin + location.pathname), { signal: AbortSignal.timeout(8000) });
    if (!reply.ok) throw new Error(reply.statusText);
    const all = await reply.json();
    document.title = `${all.name} · Morrow`;
    byId("name").textContent = all.name;
    if (all.simulated || !all.decision) pause = 500;
    if (all.decision) {
      showDecision(all);
      showSaving(all);
      byId("charts").replaceChildren(...all.today.charts.map((content) => chart(content, all.today.time, all.now)));
    }
  } catch {
    showStatus("offline");
  }
  setTimeout(refresh, pause);
}

refresh();
