// Links and forms without a reload. The server draws every screen; a form's answer appears beside it.

import { drawCharts, drawLive } from "./charts.js";
import { morph } from "./morph.js";
import { ask, busy, inTurn, isBusy, newestOnly, say } from "./requests.js";

const PROGRESS_MS = 400;
const REFRESH_MS = 10_000;
const AS_PAGE = { headers: { Accept: "text/html" } };

const parsed = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

async function show(url, then = () => {}) {
  const fresh = await parsed(await ask(url, AS_PAGE));
  if (!fresh.querySelector("#page")) throw new Error("There is no such page.");
  document.title = fresh.title;
  morph(document.querySelector("#page"), fresh.querySelector("#page"));
  then();
  await draw();
}

async function draw() {
  findTags();
  drawLive();
  drawPanel();
  await drawCharts();
}

function go(url, way = "pushState") {
  return inTurn(() => show(url, () => history[way](null, "", url)));
}

async function post(form, action, fields) {
  // A mistake stays for as long as its field shows what the study does not hold.
  const stays = (other) => other !== form && other.matches("[data-auto]:has(.mistake):not(.drop)");
  for (const other of document.querySelectorAll("form:has(output:not(:empty))")) if (!stays(other)) say(other, "");
  const files = form.querySelector("[type=file]");
  if (files && fields.getAll("files").reduce((sum, file) => sum + file.size, 0) > files.dataset.most) {
    form.reset();
    return say(form, files.dataset.tooLarge, true);
  }
  const response = await ask(action, { method: "POST", body: fields });
  if (response.headers.has("X-Name")) return download(form, response);
  const { mistake, said, query } = await response.json();
  if (mistake) {
    if (files) form.reset();
    drawLive();
    return say(form, mistake, true);
  }
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  await show(url, () => {
    history.replaceState(null, "", url);
    if (form.newest === fields) form.reset(); // Not while a list is still being scrolled through by keyboard.
    if (form.isConnected) say(form, said);
  });
}

async function download(form, response) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = decodeURIComponent(response.headers.get("X-Name"));
  link.click();
  say(form, decodeURIComponent(response.headers.get("X-Said")));
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const { target: form, submitter } = event;
  const action = submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  const fields = new FormData(form, submitter);
  if (form.method !== "post") return go(`${action}?${new URLSearchParams(fields)}`, "replaceState");
  if (form.typedOver) fields.set("revision", form.typedOver);
  form.newest = fields;
  inTurn(() => post(form, action, fields));
});

document.addEventListener("change", ({ target }) => {
  if (target.form?.hasAttribute("data-auto")) target.form.requestSubmit();
});

// A screen comes back with the tags and files that were chosen on it.
const leftAt = new Map();
document.addEventListener("click", (event) => {
  const link = event.target.closest("#page a[href^='/']:not([target])");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const left = new URL(location.href);
  for (const name of ["first", "second", "view"]) left.searchParams.delete(name); // A new fit may come between.
  leftAt.set(left.pathname, left.href);
  go((!link.search && leftAt.get(link.pathname)) || link.href);
});

addEventListener("popstate", () => inTurn(() => show(location.href)));

// A file that misses its box must not take the page's place.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => event.target.type === "file" || event.preventDefault());
}

function findTags() {
  const wanted = document.querySelector("#find")?.value.toLowerCase() ?? "";
  for (const row of document.querySelectorAll("[data-tag]")) {
    row.hidden = !row.dataset.tag.toLowerCase().includes(wanted);
  }
}

let moved = 0;
const drawPanel = newestOnly(async () => {
  const panel = document.querySelector("[data-panel]");
  if (!panel) return void (moved = 0);
  const positions = new URLSearchParams(new FormData(panel.querySelector("form") ?? undefined));
  morph(panel, (await parsed(await ask(`${panel.dataset.panel}?${positions}&moved=${moved}`))).body);
  await drawCharts();
});

document.addEventListener("input", ({ target }) => {
  if (target.id === "find") findTags();
  // Text that was typed over an older file must not undo the edits that came after.
  if (target.name === "text") target.form.typedOver ??= target.form.elements.revision.value;
  if (target.type !== "range") return;
  moved = target.name;
  drawPanel();
});
document.addEventListener("reset", ({ target }) => {
  target.typedOver = null;
  if (target.id === "sliders") setTimeout(drawPanel);
});

async function followJob() {
  const job = document.querySelector("#job");
  const news = job && (await ask(job.dataset.progress).then((response) => response.json(), () => null));
  if (news?.running) {
    job.querySelector("span").textContent = news.doing;
    job.querySelector("progress").value = news.share;
  } else if (job) await inTurn(() => show(location.href));
  setTimeout(followJob, news || !job ? PROGRESS_MS : REFRESH_MS);
}

setInterval(() => {
  if (document.querySelector("[data-refresh]") && !isBusy()) inTurn(() => show(location.href));
}, REFRESH_MS);

const first = document.querySelector("#first");
if (first) go(first.href, "replaceState");
else busy(draw);
followJob();
