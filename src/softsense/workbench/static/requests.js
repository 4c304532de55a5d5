// Talking to the server, and showing that the page is busy.

const LOST = "The workbench does not answer. Start it again, and open the new address. Every change is saved.";
let pending = 0;
let queue = Promise.resolve();

export const isBusy = () => pending > 0;

export async function ask(url, options) {
  const response = await fetch(url, options).catch(() => Promise.reject(new Error(LOST)));
  if (response.status === 403) throw new Error(LOST);
  document.querySelector("#lost").textContent = "";
  return response;
}

export async function busy(work) {
  pending += 1;
  document.body.dataset.busy = "";
  try {
    await work();
  } catch (error) {
    document.querySelector("#lost").textContent = error.message;
  } finally {
    if (--pending === 0) delete document.body.dataset.busy;
  }
}

// Edits reach the study file in the order in which they were made.
export function inTurn(work) {
  const before = queue;
  queue = busy(() => before.then(work));
  return queue;
}

// For a slider or a zoom: one request at a time, and then only the newest.
export function newestOnly(work) {
  let running = false;
  let again = false;
  return () => {
    again = true;
    if (running) return;
    running = true;
    busy(async () => {
      try {
        while (again) {
          again = false;
          await work();
        }
      } finally {
        running = false;
      }
    });
  };
}

export function say(form, text, isMistake = false) {
  const output = form.querySelector("output");
  output.textContent = text ?? "";
  output.classList.toggle("mistake", isMistake);
  if (text) output.scrollIntoView({ block: "nearest" });
}
