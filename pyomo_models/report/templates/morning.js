// Sorts, searches and filters the morning's table, and opens an item beneath its row.
// Users' text is only ever set as textContent, so it can never become markup.
"use strict";

const table = document.getElementById("items");
const body = table.tBodies[0];
const search = document.getElementById("search");
const show = document.getElementById("show");
const groupFilters = [...document.querySelectorAll("select[data-group]")];
const rowsAtATime = Number(table.dataset.rowsAtATime);
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

const items = [...body.rows].map((row) => ({
  number: row.dataset.item,
  row,
  text: plain(row.cells[0].textContent),
  groups: [...row.querySelectorAll(".group")].map((cell) => cell.textContent),
  kinds: [...row.querySelectorAll(".tag")].map((tag) => tag.textContent),
  opened: null,
}));
const itemByNumber = new Map(items.map((item) => [item.number, item]));
let limit = rowsAtATime;
let data = null;

/** A search ignores case and accents. */
function plain(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

function hasState(item, state) {
  if (state === "to order") return "ordered" in item.row.dataset;
  if (state === "needs a look") return item.kinds.length > 0;
  return state === "" || item.kinds.includes(state);
}

function chosenItems() {
  const words = plain(search.value).split(/\s+/);
  // An option's value starts with "=", so that an empty cell differs from "all".
  const isInGroup = (item, filter) => ["", `=${item.groups[filter.dataset.group]}`].includes(filter.value);
  return items.filter(
    (item) =>
      hasState(item, show.value) &&
      groupFilters.every((filter) => isInGroup(item, filter)) &&
      words.every((word) => item.text.includes(word)),
  );
}

/** Only the rows on show are in the table, which keeps it quick however many there are. */
function refresh() {
  const chosen = chosenItems();
  const shown = chosen.slice(0, limit);
  for (const item of shown) item.row.hidden = false;
  body.replaceChildren(...shown.flatMap((item) => (item.opened ? [item.row, item.opened] : [item.row])));
  const [count, total] = [shown.length, chosen.length].map((n) => n.toLocaleString("en"));
  document.getElementById("count").textContent = chosen.length
    ? `Showing ${count} of ${total}. Open an item to see its sales, forecast and stock.`
    : "No item matches.";
  document.getElementById("more").hidden = shown.length === chosen.length;
}

function choose() {
  limit = rowsAtATime;
  refresh();
  limitOrderList();
}

function clearChoices() {
  for (const control of [search, show, ...groupFilters]) control.value = "";
}

/** The printed list has the orders that the search and the filters leave, and says so. */
function limitOrderList() {
  const chosen = new Set(chosenItems().map((item) => item.number));
  const lines = [...document.querySelectorAll("[data-line]")];
  for (const line of lines) line.hidden = !chosen.has(line.dataset.line);
  for (const list of document.querySelectorAll("#order-list table")) {
    list.hidden = !list.querySelector("[data-line]:not([hidden])");
  }
  const kept = lines.filter((line) => !line.hidden).length;
  document.getElementById("printed-choice").textContent =
    kept < lines.length ? `A selection: ${kept} of today's ${lines.length} orders.` : "";
}

/** Text starts in ascending order, and numbers with the largest. */
function sortBy(heading) {
  const cellOf = (item) => item.row.cells[heading.cellIndex];
  const isNumeric = "value" in cellOf(items[0]).dataset;
  const before = heading.getAttribute("aria-sort");
  const isAscending = before ? before === "descending" : !isNumeric;
  const keyOf = (cell) => (isNumeric ? Number(cell.dataset.value) : cell.textContent);
  const keys = new Map(items.map((item) => [item, keyOf(cellOf(item))]));
  const compare = isNumeric ? (one, other) => one - other : collator.compare;
  items.sort((one, other) => (isAscending ? 1 : -1) * compare(keys.get(one), keys.get(other)));
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", isAscending ? "ascending" : "descending");
  refresh();
}

function toggle(item) {
  item.opened?.remove();
  item.opened = item.opened ? null : openedRow(item);
  item.row.querySelector("button").setAttribute("aria-expanded", Boolean(item.opened));
  if (item.opened) item.row.after(item.opened);
}

function openedRow(item) {
  // The figures are the bulk of the page, so they are parsed only when an item is first opened.
  data ??= JSON.parse(document.getElementById("data").textContent);
  const details = data.items[item.number];
  const cell = element("td");
  cell.colSpan = [...item.row.cells].filter((own) => own.offsetWidth > 0).length;
  cell.append(element("p", "", hiddenFigures(item)));
  for (const [kind, text] of details.alerts) {
    cell.append(element("p", "", element("span", `tag ${kind.split(" ")[0]}`, kind), ` ${text}`));
  }
  if ("calendar" in details) {
    const calendar = data.calendars[details.calendar];
    cell.append(picture(details, calendar, table.parentElement.clientWidth));
    cell.append(...lotLines(details, calendar).map((line) => element("p", "", line)));
  }
  cell.append(element("p", "aside", details.terms));
  return element("tr", "opened", cell);
}

/** A narrow screen leaves out some columns, so an opened item lists their figures. */
function hiddenFigures(item) {
  const isLeftOut = (cell) => cell.offsetWidth === 0 && "value" in cell.dataset && cell.textContent;
  const headings = table.tHead.rows[0].cells;
  const named = (cell) => `${headings[cell.cellIndex].textContent} ${cell.textContent}`;
  return [...item.row.cells].filter(isLeftOut).map(named).join(" · ");
}

function jumpTo(item) {
  if (!chosenItems().includes(item)) {
    clearChoices();
    limitOrderList();
  }
  // An item beyond the rows on show moves to the top, as drawing all the rows above it is slow.
  if (chosenItems().indexOf(item) >= limit) items.unshift(...items.splice(items.indexOf(item), 1));
  refresh();
  if (!item.opened) toggle(item);
  item.row.scrollIntoView({ block: "center" });
}

search.addEventListener("input", choose);
for (const control of [show, ...groupFilters]) control.addEventListener("change", choose);
document.getElementById("print").addEventListener("click", () => window.print());
document.getElementById("more").addEventListener("click", () => {
  limit += rowsAtATime;
  refresh();
});
table.addEventListener("click", ({ target }) => {
  const [heading, row] = [target.closest("th"), target.closest("tr[data-item]")];
  if (heading) sortBy(heading);
  if (row) toggle(itemByNumber.get(row.dataset.item));
});
document.getElementById("alerts").addEventListener("click", ({ target }) => {
  if (itemByNumber.has(target.dataset.open)) jumpTo(itemByNumber.get(target.dataset.open));
  if (target.dataset.show) {
    clearChoices();
    show.value = target.dataset.show;
    const stakes = table.tHead.rows[0].lastElementChild;
    stakes.removeAttribute("aria-sort");
    sortBy(stakes);
    choose();
    document.getElementById("orders").scrollIntoView();
  }
});

// A picture is drawn for one width, so it is drawn again when that changes.
let drawnWidth = window.innerWidth;
window.addEventListener("resize", () => {
  if (window.innerWidth === drawnWidth || !table.offsetWidth) return;
  drawnWidth = window.innerWidth;
  for (const item of items.filter((own) => own.opened)) {
    toggle(item);
    if (item.row.isConnected) toggle(item);
  }
});
refresh();
