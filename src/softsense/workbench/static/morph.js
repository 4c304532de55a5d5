// Making the page like a fresh copy by changing only what differs. Focus, scrolling and typed text stay.

// Their content is drawn in the browser.
const OWN_CONTENT = ".chart, .live, output, [data-panel]";

export function morph(old, fresh) {
  const byId = new Map([...old.children].filter((child) => child.id).map((child) => [child.id, child]));
  const unnamed = [...old.childNodes].filter((child) => !child.id);
  const wanted = [...fresh.childNodes].map((child) => {
    const at = child.id ? -1 : unnamed.findIndex((other) => isAlike(other, child));
    const match = child.id ? byId.get(child.id) : at < 0 ? null : unnamed.splice(0, at + 1).pop();
    if (!match || !isAlike(match, child)) return child;
    update(match, child);
    return match;
  });
  const kept = new Set(wanted);
  for (const child of [...old.childNodes]) if (!kept.has(child)) child.remove();
  wanted.forEach((child, at) => old.childNodes[at] === child || old.insertBefore(child, old.childNodes[at] ?? null));
}

function isAlike(old, fresh) {
  return old.nodeName === fresh.nodeName && old.matches?.(OWN_CONTENT) === fresh.matches?.(OWN_CONTENT);
}

function update(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else if (old.matches(OWN_CONTENT)) {
    for (const { name, value } of fresh.attributes) if (name !== "class") old.setAttribute(name, value);
  } else {
    updateAttributes(old, fresh);
    morph(old, fresh);
  }
}

// What the user has set gives way only when the server's own value changes.
function updateAttributes(old, fresh) {
  const names = new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()]);
  if (old.dataset.open === fresh.dataset.open) names.delete("open");
  for (const name of names) {
    const value = fresh.getAttribute(name);
    if (old.getAttribute(name) === value) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
    if (name === "checked" || name === "selected") old[name] = value !== null;
    if (name === "value" && old.matches("input")) old.value = value ?? "";
  }
}
