// A button with data-copy copies the text box that it names.
document.addEventListener("click", async ({ target }) => {
  const box = target.dataset?.copy && document.getElementById(target.dataset.copy);
  if (!box) return;
  try {
    await navigator.clipboard.writeText(box.value);
    target.textContent = target.dataset.done;
  } catch {
    // A page served without HTTPS has no clipboard, so the text is left selected.
    box.closest("details").open = true;
    box.select();
  }
});
