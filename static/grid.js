// Adding, removing, finding and pasting rows. Without it, spare rows add and blank rows remove.
for (const editor of document.querySelectorAll(".grid-editor")) {
  const body = editor.querySelector("tbody");
  const blank = body.lastElementChild.cloneNode(true);
  const addRow = () => body.appendChild(blank.cloneNode(true));
  const controls = (row) => [...row.querySelectorAll("input, select")];
  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").trim().toLowerCase();
  editor.querySelector(".grid-tools").hidden = false;

  editor.addEventListener("click", ({ target }) => {
    if (target.matches("[data-grid-add]")) controls(addRow())[0].focus();
    if (target.matches("[data-grid-remove]")) {
      const row = target.closest("tr");
      controls(row.nextElementSibling ?? addRow())[0].focus();
      row.remove();
    }
  });

  editor.querySelector("[data-grid-find]").addEventListener("input", ({ target }) => {
    const wanted = fold(target.value);
    for (const row of body.rows) row.hidden = !fold(controls(row)[0].value).includes(wanted);
  });

  // Enter would save a half-typed table.
  editor.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("input")) event.preventDefault();
  });

  const fill = (control, text) => {
    if (!control.options) return (control.value = text.trim());
    const named = [...control.options].find((o) => [fold(o.value), fold(o.text)].includes(fold(text)));
    // An unknown word is posted as it is, so that the server refuses it.
    if (!named && text.trim()) control.add(new Option(text, text, false, true));
    else if (named) named.selected = true;
  };

  body.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text").replace(/[\r\n]+$/, "");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    let row = event.target.closest("tr");
    const first = controls(row).indexOf(event.target);
    for (const line of text.split(/\r?\n/)) {
      const cells = line.split("\t");
      controls(row).slice(first, first + cells.length).forEach((control, i) => fill(control, cells[i]));
      // A row hidden by the search is never written over.
      do row = row.nextElementSibling ?? addRow(); while (row.hidden);
    }
  });
}
