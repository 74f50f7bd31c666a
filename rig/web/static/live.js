// Makes a part of the page like its fresh copy by changing only what differs. What stays keeps its
// focus, its selection and whatever was typed into it.

export function update(old, fresh) {
  const focused = document.activeElement;
  updateNode(old, fresh);
  // An element loses the focus when it changes places.
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

function updateNode(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) return updateText(old, fresh.data);
  if (old.hasAttribute("data-keep") || old.isEqualNode(fresh)) return;
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  updateChildren(old, fresh);
}

// A selection outlives a change to other characters of its text.
function updateText(node, text) {
  if (node.data === text) return;
  const most = Math.min(node.length, text.length);
  let [head, tail] = [0, 0];
  while (head < most && node.data[head] === text[head]) head += 1;
  while (tail < most - head && node.data.at(-1 - tail) === text.at(-1 - tail)) tail += 1;
  node.replaceData(head, node.length - head - tail, text.slice(head, text.length - tail));
}

function updateChildren(old, fresh) {
  const waiting = new Map();
  for (const child of old.childNodes) {
    const key = identity(child);
    if (!waiting.has(key)) waiting.set(key, []);
    waiting.get(key).push(child);
  }
  const pairs = [...fresh.childNodes].map((child) => [waiting.get(identity(child))?.shift(), child]);
  for (const gone of [...waiting.values()].flat()) gone.remove();
  // Text makes way for elements, as moving an element would end a selection in it.
  let next = old.firstChild;
  for (const [kept, child] of pairs) {
    if (kept?.nodeType === Node.ELEMENT_NODE) while (next.nodeType !== Node.ELEMENT_NODE) next = next.nextSibling;
    if (kept === next) next = next.nextSibling;
    else old.insertBefore(kept ?? child, next);
    if (kept) updateNode(kept, child);
  }
}

// Nodes that share this are matched in their order. A link, a button or a form never becomes one
// that does something else, as a finger may be on its way to it.
function identity(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeName;
  const isControl = node.matches("button, input[type=hidden]");
  const named = ["id", "href", "action", "name", ...(isControl ? ["value"] : [])].map((name) => node.getAttribute(name));
  const fixed = node.matches("form") ? [...node.querySelectorAll("input[type=hidden]")].map(identity) : [];
  return JSON.stringify([node.nodeName, named, fixed, named[0] ?? (isControl ? node.textContent : node.classList[0])]);
}
