// Says what a chart shows on the day under the pointer, or on the one that the arrow keys choose.
for (const plot of document.querySelectorAll(".plot[data-readout]")) {
  const [image, cursor, readout] = ["img", ".cursor", ".readout"].map((part) => plot.querySelector(part));
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  let asked, chosen;

  // The days are fetched on first use, and again if that failed.
  const withChart = (use) => (event) => {
    asked ??= fetch(plot.dataset.readout).then((answer) => answer.json());
    asked.then((chart) => chart.days.length && use(chart, event), () => (asked = undefined));
  };

  // The margins are in inches, and the image's own size has 96 pixels to one.
  function across({ margins }, day) {
    const [left, right] = margins.map((inches) => (inches * 96 * image.width) / image.naturalWidth);
    return left + day.place * (image.width - left - right);
  }

  function show(chart, index) {
    chosen = Math.max(0, Math.min(index, chart.days.length - 1));
    const day = chart.days[chosen], x = across(chart, day), facts = make("dl", { className: "facts" });
    for (const [label, text] of day.lines) facts.append(make("dt", { textContent: label }), make("dd", { textContent: text }));
    readout.replaceChildren(make("strong", { textContent: day.title }), facts);
    cursor.hidden = readout.hidden = false;
    Object.assign(cursor.style, { left: `${x}px`, top: `${0.08 * image.height}px`, height: `${0.85 * image.height}px` });
    readout.style.left = `${Math.max(0, x > image.width / 2 ? x - readout.offsetWidth - 14 : x + 14)}px`;
  }

  const point = withChart((chart, event) => {
    if (event.pointerType === "mouse" && !plot.matches(":hover")) return;
    const x = event.clientX - image.getBoundingClientRect().left;
    const gaps = chart.days.map((day) => Math.abs(across(chart, day) - x));
    show(chart, gaps.indexOf(Math.min(...gaps)));
  });
  const open = withChart((chart) => chosen !== undefined && location.assign(chart.days[chosen].url));
  const hide = () => (cursor.hidden = readout.hidden = true);
  const STEPS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };
  const step = withChart((chart, { key }) => show(chart, (chosen ?? chart.days.length) + STEPS[key]));

  plot.addEventListener("pointermove", point);
  plot.addEventListener("pointerdown", point);
  plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hide());
  plot.addEventListener("blur", hide);
  plot.addEventListener("click", (event) => event.pointerType === "mouse" && open());
  plot.addEventListener("keydown", (event) => {
    if (event.key === "Enter") open();
    if (event.key === "Escape") hide();
    if (!(event.key in STEPS) || event.altKey) return;
    event.preventDefault();
    step(event);
  });
}
