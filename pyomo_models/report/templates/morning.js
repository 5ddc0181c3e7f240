// Sorts, searches and filters the morning's table, and opens an item beneath its row.
// Users' text is only ever set as textContent, so it can never become markup.
"use strict";

const table = document.getElementById("items");
const body = table.tBodies[0];
const search = document.getElementById("search");
const show = document.getElementById("show");
const groupFilters = [...document.querySelectorAll("select[data-group]")];
const rowsAtATime = Number(table.dataset.rowsAtATime);
const controls = [search, show, ...groupFilters];
const headings = [...table.tHead.rows[0].cells];
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

const items = [...body.rows].map((row) => ({
  number: row.dataset.item,
  row,
  text: plain(row.cells[0].textContent),
  groups: [...row.querySelectorAll(".group")].map((cell) => cell.textContent),
  kinds: [...row.querySelectorAll(".tag")].map((own) => own.textContent),
  isOrdered: "ordered" in row.dataset,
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
  if (state === "to order") return item.isOrdered;
  if (state === "needs a look") return item.kinds.length > 0;
  return state === "" || item.kinds.includes(state);
}

/** Return the items of the chosen supplier, shop and other groups. */
function itemsInGroups() {
  // An option's value starts with "=", so that an empty cell differs from "all".
  const isInGroup = (item, filter) => ["", `=${item.groups[filter.dataset.group]}`].includes(filter.value);
  return items.filter((item) => groupFilters.every((filter) => isInGroup(item, filter)));
}

function chosenItems() {
  const words = plain(search.value).split(/\s+/);
  return itemsInGroups().filter((item) => hasState(item, show.value) && words.every((word) => item.text.includes(word)));
}

/** Only the rows on show are in the table, which keeps it quick however many there are. */
function refresh() {
  const chosen = chosenItems();
  const shown = chosen.slice(0, limit);
  for (const item of shown) item.row.hidden = false;
  body.replaceChildren(...shown.flatMap((item) => (item.opened ? [item.row, item.opened] : [item.row])));
  document.getElementById("count").textContent = chosen.length
    ? `Showing ${count(shown.length)} of ${count(chosen.length)}. Open an item to see its sales, forecast and stock.`
    : "No item matches.";
  document.getElementById("more").hidden = shown.length === chosen.length;
}

function choose() {
  limit = rowsAtATime;
  refresh();
  limitOrderLists(chosenItems(), itemsInGroups());
  rememberChoices();
}

function showTotals() {
  showTiles(itemsInGroups(), changes.size > 0 || groupFilters.some((filter) => filter.value));
  showDeliveries(itemsInGroups());
  showChangeCount();
}

function chooseGroups() {
  showTotals();
  showHeadlines(itemsInGroups());
  choose();
}

function nameOf(control) {
  return control.id || `group ${control.getAttribute("aria-label")}`;
}

/** The choices are kept in the page's address, so that they survive a reload. */
function rememberChoices() {
  const choices = new URLSearchParams(controls.filter((own) => own.value).map((own) => [nameOf(own), own.value]));
  const sorted = headings.find((heading) => heading.hasAttribute("aria-sort"));
  if (sorted) choices.set(sorted.getAttribute("aria-sort"), sorted.textContent);
  const fragment = choices.toString();
  if (fragment !== location.hash.slice(1)) history.replaceState(null, "", `#${fragment}`);
}

function recallChoices() {
  const choices = new URLSearchParams(location.hash.slice(1));
  for (const control of controls) {
    control.value = choices.get(nameOf(control)) ?? "";
    // A later morning's page may no longer have that supplier.
    if (control.selectedIndex === -1) control.value = "";
  }
  for (const order of ["ascending", "descending"]) {
    const sorted = headings.find((heading) => heading.textContent === choices.get(order));
    if (sorted) sortBy(sorted, order === "ascending");
  }
}

function isNumeric(heading) {
  return "value" in items[0].row.cells[heading.cellIndex].dataset;
}

function sortBy(heading, isAscending) {
  const keyOf = isNumeric(heading) ? (cell) => Number(cell.dataset.value) : (cell) => cell.textContent;
  const keys = new Map(items.map((item) => [item, keyOf(item.row.cells[heading.cellIndex])]));
  const compare = isNumeric(heading) ? (one, other) => one - other : collator.compare;
  items.sort((one, other) => (isAscending ? 1 : -1) * compare(keys.get(one), keys.get(other)));
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", isAscending ? "ascending" : "descending");
}

/** Text starts in ascending order, and numbers with the largest. */
function turnOrder(heading) {
  const before = heading.getAttribute("aria-sort");
  sortBy(heading, before ? before === "descending" : !isNumeric(heading));
  choose();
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
    cell.append(element("p", "", tag(kind), ` ${text}`));
  }
  cell.append(element("p", "", details.alone ?? ""));
  if ("calendar" in details) {
    const calendar = data.calendars[details.calendar];
    cell.append(picture(details, calendar, table.parentElement.clientWidth));
    const lines = [...lotLines(details, calendar), ...eventLines(details, calendar)];
    cell.append(...lines.map((line) => element("p", "", line)));
  }
  cell.append(element("p", "aside", details.terms));
  return element("tr", "opened", cell);
}

/** A narrow screen leaves out some columns, so an opened item lists their figures. */
function hiddenFigures(item) {
  const isLeftOut = (cell) => cell.offsetWidth === 0 && "value" in cell.dataset && cell.textContent;
  const named = (cell) => `${headings[cell.cellIndex].textContent} ${cell.textContent}`;
  return [...item.row.cells].filter(isLeftOut).map(named).join(" · ");
}

/** Put the keyboard on an item, or on the line that says that there is none. */
function focusOn(item, block) {
  const target = item ? item.row.querySelector("button") : document.getElementById("count");
  target.focus({ preventScroll: true });
  (item ? item.row : target).scrollIntoView({ block });
}

/** An alert is always one of the chosen groups', so their filters stay as they are. */
function jumpTo(item) {
  if (!chosenItems().includes(item)) {
    search.value = show.value = "";
    choose();
  }
  // An item beyond the rows on show moves to the top, as drawing all the rows above it is slow.
  if (chosenItems().indexOf(item) >= limit) items.unshift(...items.splice(items.indexOf(item), 1));
  refresh();
  if (!item.opened) toggle(item);
  focusOn(item, "start");
}

function showOnly(state) {
  [search.value, show.value] = ["", state];
  if (state !== "to order") sortBy(headings.at(-1), false);
  choose();
  document.getElementById("orders").scrollIntoView();
  focusOn(chosenItems()[0], "nearest");
}

search.addEventListener("input", choose);
show.addEventListener("change", choose);
for (const filter of groupFilters) filter.addEventListener("change", chooseGroups);
document.getElementById("print").addEventListener("click", () => window.print());
document.getElementById("more").addEventListener("click", () => {
  const firstNew = chosenItems()[limit];
  limit += rowsAtATime;
  refresh();
  focusOn(firstNew, "center");
});
table.addEventListener("click", ({ target }) => {
  const [heading, row] = [target.closest("th"), target.closest("tr[data-item]")];
  if (heading) turnOrder(heading);
  if (row && !target.closest("input")) toggle(itemByNumber.get(row.dataset.item));
});
document.querySelector("main").addEventListener("click", ({ target }) => {
  const { open, show: state } = target.closest("button")?.dataset ?? {};
  if (open) jumpTo(itemByNumber.get(open));
  if (state) showOnly(state);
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
allowChanges();
recallChoices();
chooseGroups();
