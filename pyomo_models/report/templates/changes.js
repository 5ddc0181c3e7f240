// Lets a planner change today's orders, follows each delivery's size, and saves the orders as CSV.
// report/changeable.py makes the data. The terms are those of problems/delivery.py.
"use strict";

const plan = JSON.parse(document.getElementById("changeable")?.content.textContent ?? '{"lines":{},"deliveries":[]}');
const storageKey = `orders ${location.pathname} ${plan.key}`;
const ROUNDING = 1e-9;
/** The quantity of each order that differs from ours, by the item's number. */
const changes = new Map();

function tidy(value) {
  return Number(value.toPrecision(12));
}

function quantityOf(number) {
  return changes.get(number) ?? plan.lines[number].proposed;
}

function isChangeable(item) {
  return (plan.lines[item.number]?.delivery ?? null) !== null;
}

function sizeOf(delivery) {
  const added = [...changes]
    .filter(([number]) => plan.deliveries[plan.lines[number].delivery] === delivery)
    .map(([number, quantity]) => (quantity - plan.lines[number].proposed) * plan.lines[number].unit_size);
  const size = delivery.figures.size + sum(added);
  return size < ROUNDING ? 0 : size;
}

/** Return a delivery's size against its terms in words, and whether it breaks one. */
function stateOf(delivery) {
  const { minimum = 0, maximum = Infinity, delivery_cost: fee = 0, free_above: free = Infinity } = delivery.figures;
  const size = sizeOf(delivery);
  const sized = (value) => (delivery.measure === "value" ? cents(value) : count(tidy(value)));
  const [isShort, isOver] = [size > 0 && size < minimum * (1 - ROUNDING), size > maximum * (1 + ROUNDING)];
  const parts = [size ? `${delivery.measure} ${sized(size)}` : "nothing is ordered"];
  if (minimum) parts.push(isShort ? `${sized(minimum - size)} short of the minimum of ${sized(minimum)}` : `minimum ${sized(minimum)}`);
  if (maximum < Infinity) parts.push(isOver ? `${sized(size - maximum)} over the maximum of ${sized(maximum)}` : `maximum ${sized(maximum)}`);
  if (fee && size) parts.push(size >= free * (1 - ROUNDING) ? "no fee" : `fee ${cents(fee)}`);
  if (fee && free < Infinity) parts.push(`free from ${sized(free)}`);
  return { text: `${delivery.title}: ${parts.join(", ")}.`, isBroken: isShort || isOver };
}

/** List the deliveries with terms that the chosen suppliers and shops have. */
function showDeliveries(chosen) {
  const section = document.getElementById("deliveries");
  if (!section) return;
  const numbers = new Set(chosen.filter(isChangeable).map((item) => plan.lines[item.number].delivery));
  const deliveries = plan.deliveries.filter((own, k) => numbers.has(k) && "terms_cost" in own.figures);
  const lines = deliveries.map((delivery) => {
    const { text, isBroken } = stateOf(delivery);
    const cost = delivery.figures.terms_cost;
    const aside = element("span", "aside", cost >= 0.005 ? ` The terms cost about ${cents(cost)} a period.` : "");
    return element("li", isBroken ? "warning" : "", text, aside);
  });
  section.querySelector("ul").replaceChildren(...lines);
  section.hidden = !lines.length;
}

function showStatus(item, remark = "") {
  const { text, isBroken } = stateOf(plan.deliveries[plan.lines[item.number].delivery]);
  const status = document.getElementById("delivery");
  status.textContent = remark + text;
  status.className = isBroken ? "warning" : "";
  // A longer text can grow over the field, which then moves up.
  const covered = item.row.querySelector("input").getBoundingClientRect().bottom - status.parentElement.getBoundingClientRect().top;
  if (covered > 0) window.scrollBy(0, covered + 8);
}

function showQuantity(item) {
  const [line, quantity] = [plan.lines[item.number], quantityOf(item.number)];
  const cells = {
    order: [quantity, null],
    packs: [line.has_packs ? Math.round(quantity / line.step) : 0, (packs) => packs || ""],
    day: [quantity ? Number(item.row.dataset.arrives) : -1, () => (quantity ? line.arrives : "")],
    value: [quantity * line.unit_cost, (value) => (value ? cents(value) : "")],
  };
  for (const [name, [value, text]] of Object.entries(cells)) {
    const cell = item.row.querySelector(`.${name}`);
    if (cell) cell.dataset.value = value;
    if (cell && text) cell.textContent = text(value);
  }
  item.row.querySelector(".was").textContent = changes.has(item.number) ? `was ${count(line.proposed)}` : "";
  item.row.querySelector(".copied").textContent = quantity ? count(quantity) : "–";
  item.isOrdered = quantity > 0;
  summary.figures[item.number][0] = quantity * line.unit_cost;
  printLine(item, [count(quantity), ...["packs", "day", "value"].map((name) => cells[name][1](cells[name][0]))]);
}

/** An item that was not to be ordered has no line in the print yet, and perhaps no sheet. */
function printLine(item, texts) {
  const lists = document.getElementById("order-list");
  lists.querySelector(`tr[data-line="${item.number}"]`)?.remove();
  if (!item.isOrdered) return;
  const title = item.row.dataset.sheet;
  let sheet = [...lists.querySelectorAll("section")].find((own) => (own.querySelector("h2")?.textContent ?? "") === title);
  if (!sheet) {
    sheet = document.getElementById("sheet").content.querySelector("section").cloneNode(true);
    if (title) sheet.prepend(element("h2", "", title));
    document.getElementById("nothing").before(sheet);
  }
  const [name, references] = item.row.cells[0].children;
  const classes = ["number order", "number", "day", "number"];
  const first = element("td", "", `${name.textContent} `, references.cloneNode(true));
  const line = element("tr", "", first, ...texts.map((text, k) => element("td", classes[k], String(text))));
  line.dataset.line = item.number;
  sheet.querySelector("tbody").append(line);
}

function setQuantity(item, quantity) {
  if (quantity === plan.lines[item.number].proposed) changes.delete(item.number);
  else changes.set(item.number, quantity);
  showQuantity(item);
}

/** The rows stay where they are, so that the keyboard does too. */
function afterChanges() {
  try {
    localStorage.setItem(storageKey, JSON.stringify([...changes]));
  } catch {
    document.getElementById("delivery").append(" This browser keeps no changes: save them before you reload.");
  }
  showTotals();
  limitOrderLists(chosenItems(), itemsInGroups());
}

function showChangeCount() {
  const undo = document.getElementById("undo");
  if (!undo) return;
  undo.hidden = !changes.size;
  undo.textContent = `Undo ${count(changes.size)} ${changes.size === 1 ? "change" : "changes"}`;
}

/** What is typed counts at once. When the field is left, it shows the whole packs that count. */
function takeTyped(item, field, isFinal) {
  const { step, has_packs: hasPacks } = plan.lines[item.number];
  const typed = field.valueAsNumber;
  const isValid = typed >= 0 && typed < 1e12;
  const before = Number(field.dataset.before);
  const rounded = step && typed ? tidy(Math.max(Math.round(typed / step), 1) * step) : typed;
  const quantity = !isValid ? before : typed === plan.lines[item.number].proposed ? typed : rounded;
  setQuantity(item, quantity);
  const whole = hasPacks ? `packs of ${count(step)}` : "units";
  const remark = isValid ? `That is ${count(quantity)} in whole ${whole}. ` : `An order is a number of 0 or more, so it stays ${count(quantity)}. `;
  showStatus(item, quantity === typed ? "" : remark);
  if (isFinal) field.value = field.dataset.before = quantity;
  afterChanges();
}

function addField(item) {
  const field = element("input");
  const { step } = plan.lines[item.number];
  Object.assign(field, { type: "number", min: 0, step: step || "any", value: quantityOf(item.number), autocomplete: "off" });
  field.dataset.before = field.value;
  field.setAttribute("aria-label", ["Order", item.row.querySelector("button").textContent, ...item.groups].filter(Boolean).join(", "));
  field.addEventListener("focus", () => showStatus(item));
  field.addEventListener("input", () => takeTyped(item, field, false));
  field.addEventListener("change", () => takeTyped(item, field, true));
  // A field's value is not copied with the table, so the cell keeps it as text that is not seen.
  const cell = item.row.querySelector(".order");
  const copied = element("span", "copied", cell.textContent);
  copied.setAttribute("aria-hidden", "true");
  cell.replaceChildren(field, copied, element("span", "was aside"));
}

function recallChanges(changeable) {
  let stored = new Map();
  try {
    stored = new Map(JSON.parse(localStorage.getItem(storageKey)));
  } catch {
    // A browser may forbid storage. The planner is told so at the first change.
  }
  for (const item of changeable) {
    if (stored.get(item.number) >= 0) changes.set(item.number, stored.get(item.number));
    addField(item);
    if (changes.has(item.number)) showQuantity(item);
  }
}

function undoChanges() {
  for (const number of [...changes.keys()]) {
    const item = itemByNumber.get(number);
    const field = item.row.querySelector("input");
    setQuantity(item, plan.lines[number].proposed);
    field.value = field.dataset.before = quantityOf(number);
  }
  document.getElementById("delivery").replaceChildren("The changes are undone.");
  document.getElementById("delivery").className = "";
  document.getElementById("save").focus();
  afterChanges();
}

/** Every order is saved, whatever the filters show. An order of 0 is a decision too. */
function saveOrders() {
  const lines = Object.entries(plan.lines);
  const labels = [...new Set(lines.flatMap(([, line]) => Object.keys(line.identity)))];
  const rows = [
    [...labels, "order_quantity", "order_proposed", "order_date", "delivery_date"],
    ...lines.map(([number, line]) => [...labels.map((label) => line.identity[label] ?? ""), quantityOf(number), line.proposed, ...line.dates]),
  ];
  const quoted = (cell) => (/[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const text = rows.map((row) => `${row.map(quoted).join(",")}\n`).join("");
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = `orders-${lines[0][1].dates[0] || "today"}.csv`;
  link.click();
  const broken = plan.deliveries.map(stateOf).filter((state) => state.isBroken);
  const status = document.getElementById("delivery");
  status.textContent = `Saved as ${link.download}. ${broken.slice(0, 3).map((state) => state.text).join(" ")}`;
  status.className = broken.length ? "warning" : "";
}

function allowChanges() {
  if (!plan.deliveries.length) return;
  recallChanges(items.filter(isChangeable));
  document.getElementById("changes").hidden = false;
  document.getElementById("save").addEventListener("click", saveOrders);
  document.getElementById("undo").addEventListener("click", undoChanges);
}
