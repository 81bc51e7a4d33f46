// Small comforts. Every page works without them.
document.addEventListener("click", (event) => {
  const toggle = event.target.closest(".menu-toggle");
  if (toggle) toggle.setAttribute("aria-expanded", toggle.getAttribute("aria-expanded") !== "true");
});

document.addEventListener("change", (event) => {
  if (event.target.matches(".filters select")) event.target.form.requestSubmit();
});

document.querySelector("[aria-invalid=true]")?.focus();

document.addEventListener("keydown", (event) => {
  const box = document.querySelector(".find input");
  const typing = event.target.closest("input, select, textarea");
  // Ctrl with Alt is AltGr, which many Brazilian keyboards need for a slash.
  const shortcut = event.metaKey || event.ctrlKey !== event.altKey;
  if (event.key !== "/" || !box || typing || shortcut) return;
  event.preventDefault();
  document.querySelector(".menu-toggle").setAttribute("aria-expanded", "true");
  box.focus();
  box.select();
});
