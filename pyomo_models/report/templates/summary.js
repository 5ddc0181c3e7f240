// Sums up the chosen suppliers' and shops' items: the tiles, what needs a look, and the print.
// report/morning.py makes the figures. They are worded as problems/wording.py does.
"use strict";

const MOST_HEADLINES = 6;
const summary = JSON.parse(document.getElementById("headlines").dataset.summary);
const tiles = [...document.querySelectorAll(".tiles > *")];
const tilesOfAll = tiles.map((tile) => [...tile.children].map((part) => part.textContent));

function cents(value) {
  return value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
}

function money(value) {
  if (value >= 1 && value < 100) return cents(value);
  return value.toLocaleString("en", value < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
}

function share(part, whole) {
  return whole ? `${((100 * part) / whole).toFixed(1)}%` : "–";
}

function count(number) {
  return number.toLocaleString("en");
}

function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

function figuresOf(number) {
  const [value = 0, demand = 0, fillRate = 0, supply = 0, wasteShare = 0] = summary.figures[number] ?? [];
  return { value, demand, served: demand * fillRate, supply, waste: supply * wasteShare };
}

function tag(kind) {
  return element("span", `tag ${kind.replaceAll(" ", "-")}`, kind);
}

function button(text, data) {
  const made = element("button", "", text);
  made.type = "button";
  Object.assign(made.dataset, data);
  return made;
}

/** With no filter the tiles keep the totals of all items, of which a long page lists only some. */
function showTiles(items, isFiltered) {
  const figures = items.map((item) => figuresOf(item.number));
  const total = (name) => sum(figures.map((own) => own[name]));
  const ordered = items.filter((item) => item.isOrdered).length;
  const alerted = items.filter((item) => item.kinds.length).length;
  const worth = total("value") ? `, worth ${money(total("value"))}` : "";
  const ofChosen = [
    [`${count(ordered)} of ${count(items.length)}`, `items to order${worth}`],
    [share(total("served"), total("demand")), "expected fill rate"],
    [share(total("waste"), total("supply")), "expected waste"],
    [count(alerted), alerted === 1 ? "needs a look" : "need a look"],
  ];
  tiles.forEach((tile, k) => {
    const texts = (isFiltered ? ofChosen : tilesOfAll)[k];
    texts.forEach((text, part) => (tile.children[part].textContent = text));
  });
}

function headline({ kind, alerts, stake }) {
  const titles = alerts.map(([number]) => summary.titles[number]);
  const more = titles.length > 2 ? ` and ${count(titles.length - 2)} more` : "";
  const [first, text] = alerts[0];
  const isSameForAll = alerts.every(([, other]) => other === text);
  const who = button(`${titles.slice(0, 2).join(", ")}${more}:`, { open: first });
  const said = element("span", "", who, isSameForAll ? ` ${text}` : ` The first: ${text}`);
  const atStake = stake === Infinity ? "no order" : `${money(stake)} at stake`;
  return element("li", "", tag(kind), said, element("span", "stake", atStake));
}

function showHeadlines(items) {
  const numbers = new Set(items.map((item) => Number(item.number)));
  const headlines = summary.headlines
    .map(({ kind, items: all }) => ({ kind, alerts: all.filter(([number]) => numbers.has(number)) }))
    .filter(({ alerts }) => alerts.length)
    .map((own) => ({ ...own, stake: sum(own.alerts.map(([, , stake]) => stake ?? Infinity)) }))
    .sort((one, other) => (one.stake === other.stake ? 0 : other.stake - one.stake));
  const parts = [element("ol", "", ...headlines.slice(0, MOST_HEADLINES).map(headline))];
  if (!headlines.length) parts[0] = element("p", "", "No item is running out or about to expire, and no row is in doubt.");
  if (headlines.length > MOST_HEADLINES) parts.push(countsByKind(items));
  document.getElementById("headlines").replaceChildren(...parts);
}

function countsByKind(items) {
  const counts = new Map();
  for (const kind of items.flatMap((item) => item.kinds)) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  const buttons = [...counts]
    .sort(([, one], [, other]) => other - one)
    .map(([kind, number]) => button(`${count(number)} ${kind}`, { show: kind }));
  return element("p", "aside", "In all: ", ...buttons.flatMap((own, k) => [own, k + 1 < buttons.length ? ", " : "."]));
}

/**
 * Print the `chosen` items' orders in their order, and say on each sheet if it is a selection.
 * An item that is not solved stays on its supplier's sheet for as long as it is `inGroups`.
 */
function limitOrderLists(chosen, inGroups) {
  const ranks = new Map(chosen.map((item, rank) => [item.number, rank]));
  const grouped = new Set(inGroups.map((item) => item.number));
  const sheets = [...document.querySelectorAll("#order-list section")];
  for (const sheet of sheets) {
    const lines = [...sheet.querySelectorAll("tr[data-line]")];
    for (const line of lines) line.hidden = !ranks.has(line.dataset.line);
    const kept = lines.filter((line) => !line.hidden);
    kept.sort((one, other) => ranks.get(one.dataset.line) - ranks.get(other.dataset.line));
    sheet.querySelector("tbody").append(...kept);
    sheet.querySelector("table").hidden = !kept.length;
    sheet.querySelector(".total .number").textContent = cents(sum(kept.map((line) => figuresOf(line.dataset.line).value)));
    sheet.querySelector(".selection").textContent =
      kept.length < lines.length ? `A selection: ${kept.length} of these ${lines.length} orders.` : "";

    const unsolved = [...sheet.querySelectorAll("li[data-line]")];
    for (const line of unsolved) line.hidden = !grouped.has(line.dataset.line);
    if (unsolved.length) sheet.querySelector(".warning").hidden = unsolved.every((line) => line.hidden);
    sheet.hidden = !kept.length && !unsolved.some((line) => ranks.has(line.dataset.line));
  }
  const nothing = document.getElementById("nothing");
  nothing.hidden = sheets.some((sheet) => !sheet.hidden);
  if (sheets.length) nothing.textContent = "None of today's orders is among the chosen items.";
}
