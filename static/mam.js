// Small comforts. Every page works without them.
document.addEventListener("click", (event) => {
  const toggle = event.target.closest(".menu-toggle");
  if (toggle) toggle.setAttribute("aria-expanded", toggle.getAttribute("aria-expanded") !== "true");
  if (event.target.matches("[data-reload]")) location.reload();
});

document.addEventListener("change", (event) => {
  if (event.target.matches(".filters select")) event.target.form.requestSubmit();
  const { ticks } = event.target.dataset;
  if (ticks) for (const box of document.getElementsByName(ticks)) box.checked = event.target.checked;
});

// Some actions price a whole book before they answer. The server counts a repeat once, but a second
// click would drop the answer to the first, and with it the cookie of a login or a new password.
const SECOND_CLICK_MS = 3000;
let pressedAt = 0;
document.addEventListener("submit", (event) => {
  // A download leaves the page in place, so its button would stay busy.
  if (event.target.method !== "post" || event.defaultPrevented || event.submitter?.matches("[data-download]")) return;
  if (event.submitter?.matches(".busy") && event.timeStamp - pressedAt < SECOND_CLICK_MS) return event.preventDefault();
  pressedAt = event.timeStamp;
  event.submitter?.classList.add("busy");
});
window.addEventListener("pageshow", () => {
  for (const button of document.querySelectorAll(".busy")) button.classList.remove("busy");
});

// htmx leaves a part that failed as it was, still saying that it is loading.
let failedPart;
function noteFailed(part) {
  failedPart = part;
  document.getElementById("part-failed")?.remove();
  if (!part) return;
  const { failed, retry } = document.querySelector("main").dataset;
  const notice = Object.assign(document.createElement("p"), { id: "part-failed", className: "notice error", role: "alert" });
  const link = Object.assign(document.createElement("a"), { href: location.pathname + location.search, textContent: retry });
  notice.append(`${failed} `, link);
  document.querySelector(".page-head").after(notice);
}
for (const name of ["htmx:responseError", "htmx:sendError"]) {
  document.addEventListener(name, (event) => noteFailed(event.target));
}
document.addEventListener("htmx:afterRequest", ({ detail }) => {
  if (detail.successful && detail.requestConfig.elt === failedPart) noteFailed(null);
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
