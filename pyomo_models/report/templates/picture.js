// Draws one item in SVG: its sales and forecast above, and its stock by lot below.
// report/item_picture.py makes the figures.
"use strict";

const COLOURS = {
  sales: "#9aa5ad",
  "sold out": "#d55e00",
  forecast: "#0072b2",
  "range of 8 in 10": "#c4dff0",
  event: "#f6e3a1",
  expired: "#555555",
  "on hand": "#e69f00",
  "under way": "#009e73",
  "today's order": "#0072b2",
  "later orders": "#b4cbdb",
  "lost sales": "#d55e00",
  waste: "#7b3f8c",
};
const ORIGINS = { today: "today's order", later: "later orders" };
const MARGIN = { left: 44, right: 8, top: 34, bottom: 20 };
const PAST_EVENTS = 3;
const [PANEL_HEIGHT, NARROWEST, LABEL_WIDTH] = [177, 260, 78];

function element(name, className = "", ...children) {
  const made = document.createElement(name);
  made.className = className;
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function units(value) {
  return value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 2 : 1 });
}

/** A panel with a column for each named period, and a scale from 0 that reaches `highest`. */
class Panel {
  constructor(caption, names, highest, width) {
    width = Math.max(width, NARROWEST);
    this.used = new Set();
    this.names = names;
    this.column = (width - MARGIN.left - MARGIN.right) / names.length;
    const magnitude = 10 ** Math.floor(Math.log10((highest || 1) / 3));
    const step = magnitude * [1, 2, 5, 10].find((factor) => 4 * factor * magnitude >= highest);
    const lines = Math.max(Math.ceil(highest / step), 1);
    this.top = lines * step;
    this.svg = shape("svg", { width, height: PANEL_HEIGHT, role: "img", "aria-label": caption });
    this.svg.append(shape("text", { x: 0, y: 11, class: "caption" }, caption));
    for (let line = 0; line <= lines; line++) {
      const y = this.y(line * step);
      const label = (line * step).toLocaleString("en", { notation: "compact" });
      this.svg.append(
        shape("line", { x1: MARGIN.left, x2: width - MARGIN.right, y1: y, y2: y, stroke: "#e6e6e6" }),
        shape("text", { x: MARGIN.left - 6, y: y + 4, "text-anchor": "end" }, label),
      );
    }
  }

  x(period) {
    return MARGIN.left + (period + 0.5) * this.column;
  }

  y(value) {
    const height = PANEL_HEIGHT - MARGIN.top - MARGIN.bottom;
    return MARGIN.top + height * (1 - value / this.top);
  }

  /** Name as many periods as fit, in step with `anchor`. Whole weeks keep to one weekday. */
  label(anchor) {
    const fitting = Math.ceil(LABEL_WIDTH / this.column);
    const every = fitting > 4 ? 7 * Math.ceil(fitting / 7) : fitting;
    for (let period = anchor % every; period < this.names.length; period += every) {
      const x = this.x(period);
      if (x + 30 > this.svg.getAttribute("width")) break;
      if (x < 30) continue;
      this.svg.append(shape("text", { x, y: PANEL_HEIGHT - 4, "text-anchor": "middle" }, this.names[period]));
    }
  }

  /** Draw a line where today begins, with its name. */
  markToday(period) {
    const x = this.x(period - 0.5);
    const isNearTheEnd = x + 110 > this.svg.getAttribute("width");
    const place = { x: isNearTheEnd ? x - 3 : x + 3, y: MARGIN.top - 5, "text-anchor": isNearTheEnd ? "end" : "start" };
    this.svg.append(
      shape("line", { x1: x, x2: x, y1: MARGIN.top - 14, y2: this.y(0), stroke: "#777", "stroke-dasharray": "3 2" }),
      shape("text", { ...place, class: "today" }, `today, ${this.names[period]}`),
    );
  }

  add(key, tag, attributes, tip) {
    this.used.add(key);
    this.svg.append(shape(tag, attributes, ...(tip ? [shape("title", {}, tip)] : [])));
  }

  /** A bar from `base` up by `size`, over the part of the column from `left` to `right`. */
  bar(key, period, base, size, [left, right] = [-0.4, 0.4]) {
    if (!(size > 0)) return;
    const [x, y] = [this.x(period + left), this.y(base + size)];
    const box = { x, y, width: (right - left) * this.column, height: this.y(base) - y };
    const style = { fill: COLOURS[key], stroke: "#fff", "stroke-width": 0.6 };
    this.add(key, "rect", { ...box, ...style }, `${this.names[period]}, ${key}: ${units(size)}`);
  }

  /** Shade some periods from top to bottom, behind the grid and all that is drawn. */
  shade(key, first, last, tip) {
    const [x, y] = [this.x(first - 0.5), MARGIN.top];
    const box = { x, y, width: this.x(last + 0.5) - x, height: this.y(0) - y };
    this.used.add(key);
    this.svg.prepend(shape("rect", { ...box, class: key, fill: COLOURS[key], opacity: 0.7 }, shape("title", {}, tip)));
  }

  points(values, first) {
    return values.map((value, period) => `${this.x(first + period)},${this.y(value)}`);
  }

  legend() {
    const keys = Object.keys(COLOURS).filter((key) => this.used.has(key));
    const entries = keys.map((key) => {
      const swatch = element("i");
      swatch.style.background = COLOURS[key];
      return element("span", "", swatch, key);
    });
    return element("p", "legend", ...entries);
  }
}

/** Say when an event is, and what it does. Its periods are counted from today. */
function eventText({ name, first, last, factor }, details, calendar) {
  const [names, today] = [[...calendar.past, ...calendar.coming], calendar.past.length];
  const days = first === last ? names[today + first] : `${names[today + first]} to ${names[today + last]}`;
  if (factor === null) return `${days}: ${name}`;
  if (factor === 0) return `${days}: ${name === "closed" ? name : `${name}, closed`}`;
  if (factor === 1) return `${days}: ${name}, no change`;
  const amounts = first < 0 ? details.sales.slice(today + first, today + last + 1) : details.demand.slice(first, last + 1);
  const added = amounts.reduce((sum, amount) => sum + amount, 0) * (1 - 1 / factor);
  const size = Math.abs(added) < 10 ? Math.abs(added).toPrecision(2) : Math.round(Math.abs(added));
  return `${days}: ${name}, ${factor} times, about ${units(Number(size))} ${factor > 1 ? "more" : "fewer"}`;
}

/** Say in words what moves demand: each driver's effect, the events to come, and the latest past ones. */
function eventLines(details, calendar) {
  const { effects = [], events = [] } = details;
  const listed = (own) => own.map((event) => eventText(event, details, calendar)).join("; ");
  const lines = {
    Coming: listed(events.filter(({ first }) => first >= 0)),
    Lately: listed(events.filter(({ first }) => first < 0).slice(-PAST_EVENTS)),
    Effects: effects.join("; "),
  };
  return Object.entries(lines).flatMap(([title, text]) => (text ? [`${title}: ${text}.`] : []));
}

function salesPanel(details, calendar, width) {
  const { sales = [], sold_out: soldOut = [], demand, low, high } = details;
  const names = [...calendar.past, ...calendar.coming];
  let caption = "Forecast";
  if (sales.length) caption = demand.length ? "Past sales and forecast" : "Past sales";
  const panel = new Panel(caption, names, Math.max(...sales, ...(high ?? []), ...demand), width);
  const today = sales.length;
  for (const event of details.events ?? []) {
    panel.shade("event", today + event.first, today + event.last, eventText(event, details, calendar));
  }
  sales.forEach((sold, period) => panel.bar(soldOut.includes(period) ? "sold out" : "sales", period, 0, sold));
  // A sold-out period with no sale has no bar, and would look like a closed one.
  for (const period of soldOut.filter((own) => !sales[own])) {
    const mark = { cx: panel.x(period), cy: panel.y(0), r: 3, fill: COLOURS["sold out"] };
    panel.add("sold out", "circle", mark, `${names[period]}, sold out: no sale`);
  }
  if (high) {
    const outline = [...panel.points(high, today), ...panel.points(low, today).reverse()];
    panel.add("range of 8 in 10", "polygon", { points: outline.join(" "), fill: COLOURS["range of 8 in 10"] });
  }
  if (demand.length) {
    const line = { fill: "none", stroke: COLOURS.forecast, "stroke-width": 2 };
    panel.add("forecast", "polyline", { points: panel.points(demand, today).join(" "), ...line });
  }
  demand.forEach((mean, period) => {
    const range = high ? ` (${units(low[period])} to ${units(high[period])})` : "";
    const dot = { cx: panel.x(today + period), cy: panel.y(mean), r: 2.5, fill: COLOURS.forecast };
    panel.add("forecast", "circle", dot, `${calendar.coming[period]}: ${units(mean)}${range}`);
  });
  panel.label(today);
  if (demand.length) panel.markToday(today);
  return panel;
}

function isHere(origin) {
  return origin === "on hand" || origin === "expired";
}

/** List the lots in each column of the stock panel. Column 0 is this morning, before period 0. */
function stacksOf(details) {
  const stacks = Array.from({ length: details.demand.length + 1 }, () => []);
  for (const { origin, quantity, first, stocks } of details.lots) {
    const key = ORIGINS[origin] ?? origin;
    if (isHere(origin)) stacks[0].push({ key, size: quantity });
    stocks.forEach((size, age) => stacks[first + age + 1].push({ key, size }));
  }
  return stacks;
}

/** A column has the closing stock by lot on its left, and what is wasted or lost on its right. */
function stockPanel(details, calendar, width) {
  const stacks = stacksOf(details);
  const deliveries = details.lots.filter((lot) => !isHere(lot.origin) && lot.first < details.demand.length);
  const highest = Math.max(
    ...stacks.map((stack) => stack.reduce((sum, { size }) => sum + size, 0)),
    ...deliveries.map((lot) => lot.quantity),
    ...details.waste.map((waste, period) => waste + details.lost_sales[period]),
  );
  const caption = "Expected stock by lot, and deliveries ▼";
  const panel = new Panel(caption, ["now", ...calendar.coming], highest, width);
  stacks.forEach((stack, column) => {
    let base = 0;
    for (const { key, size } of stack) {
      panel.bar(key, column, base, size, [-0.4, 0.2]);
      base += size;
    }
  });
  // The slivers that a simulation leaves in every period would only add to the legend.
  const visible = (size) => (size > highest / 100 ? size : 0);
  details.waste.map(visible).forEach((waste, period) => {
    panel.bar("waste", period + 1, 0, waste, [0.2, 0.42]);
    panel.bar("lost sales", period + 1, waste, visible(details.lost_sales[period]), [0.2, 0.42]);
  });
  for (const { origin, quantity, first } of deliveries) {
    const key = ORIGINS[origin] ?? origin;
    const [x, y] = [panel.x(first + 0.9), panel.y(quantity)];
    const points = `${x - 5},${y - 7} ${x + 5},${y - 7} ${x},${y + 1}`;
    const marker = { points, fill: COLOURS[key], stroke: "#333", "stroke-width": 0.7 };
    panel.add(key, "polygon", marker, `${calendar.coming[first]}: ${units(quantity)} arrive`);
  }
  panel.label(1);
  panel.markToday(1);
  return panel;
}

/** Return the panels with their legends. They stand side by side if there is room. */
function picture(details, calendar, width) {
  const isWide = width >= 900 && details.demand.length > 0;
  const panels = [];
  if (calendar.past.length + calendar.coming.length) {
    panels.push(salesPanel(details, calendar, isWide ? 0.56 * width : width - 2));
  }
  if (details.demand.length) panels.push(stockPanel(details, calendar, isWide ? 0.42 * width : width - 2));
  return element("div", "panels", ...panels.map((panel) => element("div", "", panel.svg, panel.legend())));
}

/** Say in words what is on hand and under way, and what is to be ordered. */
function lotLines(details, calendar) {
  const described = ({ origin, quantity, first, arrives, expires }) => {
    if (origin === "expired") return `${units(quantity)} (last good on ${expires})`;
    const due = origin === "on hand" ? "" : ` on ${arrives ?? calendar.coming[first]}`;
    return `${units(quantity)}${due}${expires ? ` (good until ${expires})` : ""}`;
  };
  const titles = { expired: "Expired", "on hand": "On hand", "under way": "Under way", today: "Today's order" };
  // Under uncertain demand the later orders depend on the sales, and only their means are drawn.
  if (!details.high) titles.later = "Later deliveries";
  return Object.entries(titles).flatMap(([origin, title]) => {
    const lots = details.lots.filter((lot) => lot.origin === origin);
    return lots.length ? [`${title}: ${lots.map(described).join(", ")}.`] : [];
  });
}
