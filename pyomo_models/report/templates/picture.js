// Draws one item in SVG: its sales and forecast above, and its stock by lot below.
// report/item_picture.py makes the figures.
"use strict";

const COLOURS = {
  sales: "#9aa5ad",
  "sold out": "#d55e00",
  forecast: "#0072b2",
  "8 cases in 10": "#c4dff0",
  "on hand": "#e69f00",
  "under way": "#009e73",
  "today's order": "#0072b2",
  "later orders": "#b4cbdb",
  "lost sales": "#d55e00",
  waste: "#7b3f8c",
};
const ORIGINS = { today: "today's order", later: "later orders" };
const MARGIN = { left: 44, right: 8, top: 22, bottom: 20 };
const PANEL_HEIGHT = 165;

function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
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
  return value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 2 : 1 });
}

/** A panel with a column for each named period, and a scale from 0 that reaches `highest`. */
class Panel {
  constructor(caption, names, highest, width) {
    this.used = new Set();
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
    this.names = names;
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
    const fitting = Math.ceil(66 / this.column);
    const every = fitting > 4 ? 7 * Math.ceil(fitting / 7) : fitting;
    for (let period = anchor % every; period < this.names.length; period += every) {
      const x = this.x(period);
      if (x + 30 > this.svg.getAttribute("width")) break;
      this.svg.append(shape("text", { x, y: PANEL_HEIGHT - 4, "text-anchor": "middle" }, this.names[period]));
    }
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

function salesPanel(details, calendar, width) {
  const { sales = [], sold_out: soldOut = [], demand, low, high } = details;
  const names = [...calendar.past, ...calendar.coming];
  const caption = [sales.length && "Past sales", demand.length && "Forecast"].filter(Boolean).join(" and ");
  const panel = new Panel(caption.replace(" F", " f"), names, Math.max(...sales, ...(high ?? []), ...demand), width);
  const today = sales.length;
  sales.forEach((sold, period) => panel.bar(soldOut.includes(period) ? "sold out" : "sales", period, 0, sold));
  if (high) {
    const outline = [...panel.points(high, today), ...panel.points(low, today).reverse()];
    panel.add("8 cases in 10", "polygon", { points: outline.join(" "), fill: COLOURS["8 cases in 10"] });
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
  return panel;
}

/** Each period has its closing stock by lot on the left, and what is lost or wasted on the right. */
function stockPanel(details, calendar, width) {
  const closing = calendar.coming.map(() => 0);
  const arriving = calendar.coming.map(() => 0);
  for (const [, , first, stocks] of details.lots) {
    stocks.forEach((stock, age) => (closing[first + age] += stock));
  }
  const deliveries = details.lots.filter(([origin, , first]) => origin !== "on hand" && first < closing.length);
  for (const [, quantity, first] of deliveries) arriving[first] += quantity;
  const losses = details.waste.map((waste, period) => waste + details.lost_sales[period]);
  const highest = Math.max(...closing, ...arriving, ...losses);
  const panel = new Panel("Expected closing stock by lot, and deliveries ▼", calendar.coming, highest, width);

  const stacked = calendar.coming.map(() => 0);
  for (const [origin, , first, stocks] of details.lots) {
    stocks.forEach((stock, age) => {
      panel.bar(ORIGINS[origin] ?? origin, first + age, stacked[first + age], stock, [-0.4, 0.2]);
      stacked[first + age] += stock;
    });
  }
  details.waste.forEach((waste, period) => {
    // Slivers that a simulation leaves in every period would only add to the legend.
    const [wasted, lost] = [waste, details.lost_sales[period]].map((own) => (own > highest / 100 ? own : 0));
    panel.bar("waste", period, 0, wasted, [0.2, 0.42]);
    panel.bar("lost sales", period, wasted, lost, [0.2, 0.42]);
  });
  for (const [origin, quantity, first] of deliveries) {
    const key = ORIGINS[origin] ?? origin;
    const [x, y] = [panel.x(first - 0.1), panel.y(quantity)];
    const marker = { points: `${x - 5},${y - 7} ${x + 5},${y - 7} ${x},${y + 1}`, stroke: "#333", "stroke-width": 0.7 };
    panel.add(key, "polygon", { ...marker, fill: COLOURS[key] }, `${calendar.coming[first]}: ${units(quantity)} arrive`);
  }
  panel.label(0);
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
  const described = ([origin, quantity, first, , arrives, expires]) => {
    const due = origin === "on hand" ? "" : ` on ${arrives ?? calendar.coming[first]}`;
    return `${units(quantity)}${due}${expires ? ` (good until ${expires})` : ""}`;
  };
  const titles = { "on hand": "On hand", "under way": "Under way", today: "Today's order" };
  // Under uncertain demand the later orders depend on the sales, and only their means are drawn.
  if (!details.high) titles.later = "Later deliveries";
  return Object.entries(titles).flatMap(([origin, title]) => {
    const lots = details.lots.filter((lot) => lot[0] === origin);
    return lots.length ? [`${title}: ${lots.map(described).join(", ")}.`] : [];
  });
}
