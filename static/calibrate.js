// Redraws the proposed curve as its vertices are edited.
const chart = document.querySelector("[data-curve-chart]");
const editor = document.querySelector(".grid-editor");
if (chart && editor) {
  const base = chart.src;
  const address = () => {
    const url = new URL(base);
    for (const input of editor.querySelectorAll("tbody input")) url.searchParams.append(input.name, input.value);
    return url.href;
  };
  let drawn = document.querySelector(".notice.error") ? "" : address();
  let timer;
  const redraw = () => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (address() !== drawn) chart.src = drawn = address();
    }, 400);
  };
  for (const name of ["input", "paste", "click"]) editor.addEventListener(name, redraw);
  redraw();
}
