// The spread matrix: moving and pasting as in a spreadsheet, and the evidence under each cell.
const form = document.getElementById("matrix");
const status = document.getElementById("matrix-status");
const dialog = document.getElementById("deals");
const rows = [...form.querySelectorAll("tr[data-number]")];
const inputsOf = (row) => [...row.querySelectorAll(".cell input")];
const wasOf = (row) => row.querySelector("[name$=-was]");
const numberIn = (text) => Number.parseFloat(text.replace(",", "."));
const isFigure = (text) => /^((c?di\s*)?[-+]?\s*[\d.,]+\s*%?\s*((do\s*)?c?di)?|-+|n\/?d)?$/i.test(text);
// A spread is never this large, and a % of CDI never smaller.
const LEAST_PERCENT = 50;
let unsaved = "unsaved" in form.dataset;

function paint(row) {
  const action = row.querySelector(".action");
  if (action) {
    row.dataset.action = action.value;
    row.classList.toggle("discarded", action.value !== "change" && wasOf(row).value === "change");
  }
  const otherUnit = row.querySelector("[name$=-unit]").value !== row.dataset.unit;
  for (const input of inputsOf(row)) {
    const differs = otherUnit || numberIn(input.value) !== numberIn(input.previousElementSibling.textContent);
    input.parentElement.classList.toggle("differs", input.value !== "" && differs);
  }
}

function startingAction(select) {
  return select.querySelector("[selected]")?.value ?? "";
}

function edited(row) {
  const [action, unit] = [row.querySelector(".action"), row.querySelector(".unit")];
  const inputs = inputsOf(row);
  const typed = inputs.some((input) => input.value !== input.defaultValue) || !unit.selectedOptions[0].defaultSelected;
  const isBlank = !row.dataset.unit && inputs.every((input) => !input.value.trim());
  action.value = isBlank ? "" : typed ? "change" : startingAction(action);
  unsaved = true;
  paint(row);
}

// A new row has no unit to keep, so its figures tell which it is in.
function settleUnit(row) {
  const unit = row.querySelector(".unit");
  const figures = inputsOf(row).map((input) => numberIn(input.value)).filter(Number.isFinite);
  if (row.dataset.unit || row.dataset.chosen || !figures.length || unit.length < 2) return;
  const isPercent = figures.some((figure) => figure >= LEAST_PERCENT);
  if (isPercent === (unit.value === "percent")) return;
  unit.value = isPercent ? "percent" : "spread";
  loadEvidence();
}

async function post(address, more = {}) {
  const body = new URLSearchParams([...new FormData(form), ...Object.entries(more)]);
  const response = await fetch(address, { method: "POST", body });
  if (!response.ok || response.redirected) throw new Error(response.statusText);
  return response;
}

let asked = 0;
async function loadEvidence() {
  const turn = ++asked;
  // Figures in a row's last unit must not be taken while those in its new one are on their way.
  showEvidence([]);
  await new Promise((resolve) => setTimeout(resolve));
  if (turn !== asked || !rows.length) return;
  try {
    const found = await (await post(form.dataset.figures)).json();
    if (turn === asked) showEvidence(found.rows);
    form.dataset.loaded = "";
  } catch {
    status.textContent = form.dataset.failed;
  }
}

function showEvidence(found) {
  for (const row of rows) {
    const { cells = {}, warnings = [] } = found[row.dataset.number] ?? {};
    for (const button of row.querySelectorAll(".said")) {
      const [figure = "", count = 0] = cells[button.closest("td").dataset.du] ?? [];
      Object.assign(button, { value: figure, hidden: !figure, title: warnings.join(" ") });
      button.classList.toggle("doubt", warnings.length > 0);
      button.textContent = count ? `${figure} (${count})` : figure;
    }
    row.querySelector("[data-take]")?.toggleAttribute("hidden", !row.querySelector(".said:not([hidden])"));
  }
  form.querySelector("[data-take-all]")?.toggleAttribute("disabled", !form.querySelector(".said:not([hidden])"));
}

function take(row) {
  const said = [...row.querySelectorAll(".said:not([hidden])")];
  for (const button of said) button.parentElement.querySelector("input").value = button.value;
  if (said.length) edited(row);
  return said.length > 0;
}

async function openDeals(cell) {
  try {
    const place = { number: cell.closest("tr").dataset.number, du: cell.dataset.du };
    dialog.innerHTML = await (await post(form.dataset.deals, place)).text();
    dialog.showModal();
  } catch {
    status.textContent = form.dataset.failed;
  }
}

function neighbour(input, down, right) {
  const row = input.closest("tr");
  const own = inputsOf(row);
  const next = rows[rows.indexOf(row) + down];
  if (!next) return null;
  const same = next.querySelector(`[data-du="${input.closest("td").dataset.du}"] input`);
  return down ? (same ?? inputsOf(next)[0]) : own[own.indexOf(input) + right];
}

function target(event) {
  const input = event.target;
  const all = input.selectionEnd - input.selectionStart === input.value.length;
  const back = event.shiftKey ? -1 : 1;
  switch (event.key) {
    case "ArrowUp": return neighbour(input, -1, 0) ?? input;
    case "ArrowDown": return neighbour(input, 1, 0) ?? input;
    case "Enter": return neighbour(input, back, 0) ?? input;
    case "ArrowLeft": return !event.shiftKey && (all || input.selectionEnd === 0) ? neighbour(input, 0, -1) : null;
    case "ArrowRight": return !event.shiftKey && (all || input.selectionStart === input.value.length) ? neighbour(input, 0, 1) : null;
    default: return null;
  }
}

form.addEventListener("keydown", (event) => {
  const input = event.target;
  // Enter in a small field must press its own button, and not save the draft.
  if (event.key === "Enter" && input.matches(".adding :is(input, select)")) {
    event.preventDefault();
    form.querySelector(`[value=${input.name === "term" ? "term" : "row"}][name=do]`).click();
  }
  if (!input.matches(".cell input") || event.metaKey || event.ctrlKey !== event.altKey) return;
  const next = target(event);
  if (next) {
    next.focus();
    next.select();
  } else if (event.key === "?") {
    openDeals(input.closest("td"));
  } else if (event.key === "Escape" && !input.readOnly) {
    input.value = input.defaultValue;
    edited(input.closest("tr"));
  } else {
    return;
  }
  event.preventDefault();
});

form.addEventListener("paste", (event) => {
  const input = event.target;
  const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
  if (!input.matches(".cell input:not([readonly])") || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const block = text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
  if (!block.flat().every(isFigure)) {
    // It has titles or names, so the server finds each row by them.
    form.elements.pasted.value = text;
    form.requestSubmit(form.querySelector("[name=do][value=paste]"));
    return;
  }
  const first = input.closest("tr");
  const below = rows.filter((row) => row.parentElement === first.parentElement);
  const taking = below.slice(below.indexOf(first), below.indexOf(first) + block.length);
  const left = inputsOf(first).indexOf(input);
  const fits = taking.length === block.length && block.every((line) => left + line.length <= inputsOf(first).length);
  input.setCustomValidity(fits ? "" : form.dataset.misfit);
  if (!input.reportValidity()) return;
  taking.forEach((row, down) => {
    block[down].forEach((figure, right) => { inputsOf(row)[left + right].value = figure; });
    settleUnit(row);
    edited(row);
  });
});

form.addEventListener("input", ({ target: field }) => {
  unsaved = true;
  if (!field.matches(".cell input")) return;
  field.setCustomValidity("");
  field.removeAttribute("aria-invalid");
  edited(field.closest("tr"));
});

form.addEventListener("change", ({ target: field }) => {
  const row = field.closest("tr");
  if (field.matches(".cell input")) settleUnit(row);
  // Choosing anything else for a changed row drops its figures, saved or only typed.
  if (field.matches(".action") && row.dataset.action === "change") wasOf(row).value = "change";
  if (field.matches(".unit")) {
    row.dataset.chosen = "yes";
    edited(row);
    loadEvidence();
  }
  if (row) paint(row);
});

form.addEventListener("click", ({ target: button }) => {
  if (button.matches(".said")) openDeals(button.closest("td"));
  if (button.matches("[data-take]")) take(button.closest("tr"));
  if (button.matches("[data-take-all]")) {
    const open = rows.filter((row) => row.dataset.action !== "end");
    status.textContent = `${form.dataset.taken} ${open.filter(take).length}.`;
  }
  if (button.matches("[data-keep-all]")) {
    for (const row of rows.filter((one) => one.dataset.unit && !one.dataset.action)) {
      row.querySelector(".action").value = "keep";
      unsaved = true;
      paint(row);
    }
  }
});

form.addEventListener("submit", () => { unsaved = false; });
window.addEventListener("beforeunload", (event) => { if (unsaved) event.preventDefault(); });

rows.forEach(paint);
loadEvidence();
if (!form.querySelector("[aria-invalid=true]")) form.querySelector("[name=confirmed]:not(:checked)")?.focus();
