"use strict";
// Unpacks the charts of the chosen case and day, and draws them. Python has built each one whole.
(() => {
  const byId = (id) => document.getElementById(id);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const days = byId("day");
  const chosenCase = () => document.querySelector("#case :checked");
  let shared;
  let queue = Promise.resolve();
  let drawn = {};

  function unpack(name) {
    const bytes = Uint8Array.from(atob(byId(`packed-${name}`).textContent), (c) => c.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    return new Response(stream).text();
  }

  async function charts(name) {
    return JSON.parse(await unpack(name), (_, value) =>
      value?.shared === undefined ? value : shared[value.shared]);
  }

  // A string in place of a chart says why there is none.
  async function draw(box, chart) {
    Plotly.purge(box);
    box.className = "chart";
    box.replaceChildren();
    box.style.height = typeof chart === "string" ? "" : `${chart.layout.height}px`;
    if (typeof chart === "string") {
      box.append(Object.assign(document.createElement("p"), { className: "absent", textContent: chart }));
      return;
    }
    const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
    await Plotly.newPlot(box, chart.data, chart.layout, {
      responsive: true,
      displaylogo: false,
      modeBarButtons: buttons,
      toImageButtonOptions: { filename: box.dataset.chart, scale: 2 },
    });
    box.on("plotly_click", ({ points }) => {
      const option = [...days.options].find(({ value }) => value === points[0].customdata);
      if (option) moveTo(option.index);
    });
  }

  async function drawAll(scope, title, chartOf) {
    for (const small of all(`small[data-scope=${scope}]`)) small.textContent = title;
    for (const box of all(`.chart[data-scope=${scope}]`)) await draw(box, chartOf(box.dataset.chart));
  }

  async function show() {
    const [day, input] = [days.value, chosenCase()];
    if (drawn.day === day && drawn.input === input) return;
    byId("earlier").disabled = days.selectedIndex === 0;
    byId("later").disabled = days.selectedIndex === days.length - 1;
    const name = input.parentElement.textContent;
    const ofDay = await charts(day);
    const ofCase = ofDay.cases[input.value] ?? `${name} has no result on ${day}.`;
    if (drawn.day !== day) await drawAll("day", day, (chart) => ofDay[chart]);
    await drawAll("case", `${name}, ${day}`, (chart) => ofCase[chart] ?? ofCase);
    drawn = { day, input };
    document.body.dataset.shown = `${input.value} ${day}`;
  }

  // One drawing at a time, so that quick clicks cannot mix two days.
  function enqueue(task) {
    queue = queue.then(task).catch((error) => {
      Object.assign(byId("trouble"), { hidden: false, textContent: `The figures could not be drawn: ${error}` });
    });
  }

  function moveTo(index) {
    days.selectedIndex = Math.max(0, Math.min(days.length - 1, index));
    enqueue(show);
  }

  enqueue(async () => {
    document.head.append(Object.assign(document.createElement("script"), { text: await unpack("plotly") }));
    shared = JSON.parse(await unpack("shared"));
    const ofRun = await charts("run");
    await drawAll("run", "All days", (chart) => ofRun[chart]);
    await show();
  });
  document.querySelector("nav").addEventListener("change", () => enqueue(show));
  byId("earlier").addEventListener("click", () => moveTo(days.selectedIndex - 1));
  byId("later").addEventListener("click", () => moveTo(days.selectedIndex + 1));
})();
