// Keys, paste and live figures for the quote sheet. The server does all the arithmetic.
(() => {
  const PAUSE_MS = 200;
  const CELL = ".quote-sheet .cell input.number";
  let timer;
  let latest = 0;
  let unsaved = false;
  let saving = false;

  const rowsOf = (form) => [...form.querySelectorAll("tr[data-code]")];
  const gridOf = (form) => rowsOf(form).map((row) => [...row.querySelectorAll("input.number")]);
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").trim().toLowerCase();

  function placeOf(input, grid) {
    const row = grid.findIndex((cells) => cells.includes(input));
    return [row, grid[row].indexOf(input)];
  }

  async function preview(form) {
    const turn = ++latest;
    const body = new URLSearchParams([...new FormData(form)].filter(([, v]) => typeof v === "string"));
    const answer = await fetch(form.dataset.preview, { method: "POST", body })
      .then((response) => response.json())
      .catch(() => null);
    if (turn !== latest) return;
    form.querySelector("[data-offline]").hidden = Boolean(answer);
    if (!answer) return;
    for (const input of gridOf(form).flat()) {
      const [state, note] = answer.cells[input.name] ?? ["", ""];
      input.parentElement.dataset.state = state;
      input.parentElement.querySelector("small").textContent = note;
      input.setAttribute("aria-invalid", state === "wrong");
    }
    for (const cell of form.querySelectorAll("[data-result]")) {
      cell.innerHTML = answer.rows[cell.dataset.result];
    }
    // Left alone while the questions are the same, so that a tick just given is kept.
    const doubts = form.querySelector("[data-doubts]");
    const seal = doubts.querySelector("input")?.value;
    if (!seal || !answer.doubts.includes(seal)) doubts.innerHTML = answer.doubts;
    form.querySelector("[data-reason]").hidden = !answer.needsReason;
  }

  function changed(form) {
    unsaved = true;
    clearTimeout(timer);
    timer = setTimeout(() => preview(form), PAUSE_MS);
  }

  // Where each pasted value goes: by the block's own codes and names if it has them.
  function targets(block, input) {
    const grid = gridOf(input.form);
    const [top, left] = placeOf(input, grid);
    const codes = rowsOf(input.form).map((row) => plain(row.dataset.code));
    const brokers = [...input.form.querySelectorAll("[data-broker]")].map((th) => plain(th.dataset.broker));
    const header = block[0].some((text) => brokers.includes(plain(text))) ? block.shift() : null;
    const labelled = block.some((line) => codes.includes(plain(line[0])));
    return block.flatMap((line, down) => {
      // An issuer's term may have a row for each family, and then its name places nothing.
      const named = codes.indexOf(plain(line[0]));
      const only = named === codes.lastIndexOf(plain(line[0])) ? named : -1;
      const row = labelled ? only : top + down;
      return line.flatMap((text, across) => {
        if ((labelled && across === 0) || !text.trim()) return [];
        const column = header ? brokers.indexOf(plain(header[across] ?? "")) : left + across - labelled;
        return [[grid[row]?.[column], text.trim()]];
      });
    });
  }

  document.addEventListener("paste", (event) => {
    const input = event.target;
    const text = event.clipboardData.getData("text/plain");
    if (!input.matches(CELL) || !/[\t\n\r]/.test(text)) return;
    event.preventDefault();
    const block = text.replace(/[\r\n]+$/, "").split(/\r\n?|\n/).map((line) => line.split("\t"));
    const pairs = targets(block, input);
    const fits = pairs.every(([cell]) => cell);
    input.form.querySelector("[data-misfit]").hidden = fits;
    if (!fits) return;
    for (const [cell, value] of pairs) cell.value = value;
    changed(input.form);
  });

  document.addEventListener("keydown", (event) => {
    const input = event.target;
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && input.closest(".quote-sheet")) {
      event.preventDefault();
      input.form?.requestSubmit();
      return;
    }
    if (!input.matches(CELL) || event.altKey || event.ctrlKey || event.metaKey) return;
    const sideways = !event.shiftKey;
    const step = {
      Enter: [event.shiftKey ? -1 : 1, 0],
      ArrowDown: [1, 0],
      ArrowUp: [-1, 0],
      ArrowLeft: sideways && input.selectionStart === 0 && [0, -1],
      ArrowRight: sideways && input.selectionEnd === input.value.length && [0, 1],
    }[event.key];
    if (!step) return;
    event.preventDefault();
    const grid = gridOf(input.form);
    const [row, column] = placeOf(input, grid);
    const wraps = event.key === "Enter" && row + step[0] === grid.length;
    const next = wraps ? grid[0][column + 1] : grid[row + step[0]]?.[column + step[1]];
    next?.focus();
    next?.select();
  });

  document.addEventListener("input", ({ target }) => {
    if (target.matches(CELL)) changed(target.form);
    if (target.matches("[data-select-all]")) {
      for (const box of target.form.querySelectorAll("[name=prices]")) box.checked = target.checked;
    }
  });

  // A browser forgets chosen files when a page reloads, so a refused form is swapped in place.
  document.addEventListener("submit", async (event) => {
    const form = event.target;
    if (!form.matches("[data-keeps-files]")) return;
    event.preventDefault();
    if (saving) return;
    saving = true;
    clearTimeout(timer);
    latest++;
    const body = new FormData(form);
    // The page's own token tells the server that a second sending is the same one.
    const headers = { "Idempotency-Key": body.get("csrfmiddlewaretoken") };
    // Logging in again in another tab renews the token.
    const token = document.cookie.match(/(?:^|; )csrftoken=([^;]+)/);
    if (token) body.set("csrfmiddlewaretoken", token[1]);
    const response = await fetch(form.action, { method: "POST", body, headers }).catch(() => null);
    const page = new DOMParser().parseFromString(response?.ok ? await response.text() : "", "text/html");
    const fresh = page.querySelector("[data-keeps-files]");
    saving = false;
    event.submitter?.classList.remove("busy");
    if (response?.redirected && page.querySelector(".notice.success")) {
      unsaved = false;
      document.title = page.title;
      document.querySelector("main").replaceWith(page.querySelector("main"));
      history.replaceState(null, "", response.url);
      scrollTo(0, 0);
    } else if (fresh) {
      for (const file of [...form.querySelectorAll("[type=file]")]) fresh.elements[file.name]?.replaceWith(file);
      form.replaceWith(fresh);
      fresh.querySelector("[aria-invalid=true]:not([type=file]), [name=confirmed]:not(:checked)")?.focus();
    } else {
      form.querySelector("[data-offline]").hidden = false;
      form.querySelector("[data-offline]").scrollIntoView({ block: "nearest" });
    }
  });

  addEventListener("beforeunload", (event) => {
    if (unsaved) event.preventDefault();
  });
})();
