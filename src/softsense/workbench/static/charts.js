// Drawing the server's figures, and passing on what the mouse does in them.

import { ask, newestOnly, say } from "./requests.js";

// No button may appear that would send the data elsewhere.
const CONFIG = { responsive: true, displayModeBar: false, showTips: false };
const LIVE = { ...CONFIG, doubleClick: false, showAxisDragHandles: false, edits: { shapePosition: true } };
// A pause in typing, after which a formula is drawn.
const TYPING_MS = 300;

export async function drawCharts() {
  for (const chart of document.querySelectorAll(".chart")) {
    const text = chart.nextElementSibling.textContent;
    if (chart.drawnFrom === text) continue;
    chart.drawnFrom = text;
    const { data, layout } = JSON.parse(text);
    delete layout.height; // The element has it, and Plotly follows a resize only without one.
    await Plotly.react(chart, data, layout, CONFIG);
    resizing.observe(chart);
  }
}

// A live chart is fetched anew for each window, with the detail that fits.
export const drawLive = newestOnly(async () => {
  const chart = document.querySelector(".live");
  if (!chart) return;
  const url = new URL(chart.dataset.source, location.href);
  const formula = document.querySelector("#formula");
  for (const [name, value] of Object.entries({ ...chart.window, preview: formula?.value })) {
    if (value) url.searchParams.set(name, value);
  }
  const { figure, preview, mistake } = await (await ask(url)).json();
  if (mistake && chart.window) {
    chart.window = null; // It may be of other data.
    return drawLive();
  }
  if (mistake) throw new Error(mistake);
  if (formula) say(formula.form, preview, true);
  chart.style.minHeight = `${figure.layout.height}px`;
  delete figure.layout.height;
  const isNew = !chart.data;
  await Plotly.react(chart, figure.data, figure.layout, LIVE);
  if (isNew) listenTo(chart);
});

const resizing = new ResizeObserver((changes) => {
  for (const { target } of changes) {
    if (!target.isConnected) {
      resizing.unobserve(target);
      Plotly.purge(target);
    } else if (target.offsetWidth) Plotly.Plots.resize(target).catch(() => {});
  }
});

function listenTo(chart) {
  resizing.observe(chart);
  chart.on("plotly_doubleclick", () => zoom(chart, null));
  chart.on("plotly_click", ({ points: [{ customdata }] }) => customdata && send("#clicked", { value: customdata }));
  chart.on("plotly_relayout", (change) => {
    const [start, end] = [change["xaxis.range[0]"], change["xaxis.range[1]"]].map((x) => x?.toString());
    const moved = Object.keys(change).map((key) => key.match(/^shapes\[(\d+)\]\.y0$/)).find(Boolean);
    if (moved) moveThreshold(chart, chart.layout.shapes[moved[1]]);
    else if (start && document.querySelector("[name=drag]:checked")?.value === "exclude") {
      send("#dragged", { start, end });
    } else if (start) zoom(chart, { start, end });
  });
}

function zoom(chart, window) {
  chart.window = window;
  drawLive();
}

// To about a hundredth of its panel, so that the study file gets a round number.
function moveThreshold(chart, line) {
  const [low, high] = chart.layout[line.yref.replace("y", "yaxis")].range;
  const digits = -Math.floor(Math.log10((high - low) / 50));
  const limit = (Math.round(((line.y0 + line.y1) / 2) * 10 ** digits) / 10 ** digits).toFixed(Math.max(digits, 0));
  send("#moved", { old: line.name, limit });
}

function send(selector, fields) {
  const form = document.querySelector(selector);
  if (!form) return;
  for (const [name, value] of Object.entries(fields)) form.elements[name].value = value;
  form.requestSubmit();
}

document.addEventListener("click", ({ target }) => {
  const chart = document.getElementById(target.closest(".zoom")?.dataset.of);
  if (!chart?.layout || !target.matches("button")) return;
  if (!target.dataset.shift && !target.dataset.scale) return zoom(chart, null);
  const { shift = 0, scale = 1 } = target.dataset;
  const timed = chart.layout.xaxis.type === "date";
  const [low, high] = chart.layout.xaxis.range.map((x) => (timed ? Date.parse(`${x.replace(" ", "T")}Z`) : x));
  const [start, end] = [-0.5, 0.5]
    .map((side) => (low + high) / 2 + (high - low) * (Number(shift) + side * scale))
    .map((x) => (timed ? new Date(x).toISOString() : String(x)));
  zoom(chart, { start, end });
});

let typing;
document.addEventListener("input", ({ target }) => {
  if (target.id !== "formula") return;
  clearTimeout(typing);
  typing = setTimeout(drawLive, TYPING_MS);
});
