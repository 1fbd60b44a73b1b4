// Changes the page to match a newer copy. Elements that stay are kept, and with them focus, selection and typed text.

/** Whether our script added this element, such as a tooltip. A fetched copy of the page has no such elements. */
function isAdded(node: Node): boolean {
  return node instanceof Element && node.hasAttribute('data-added');
}

function keyOf(node: Node): string {
  return node instanceof Element
    ? `${node.nodeName} ${node.id} ${node.getAttribute('data-key')}`
    : node.nodeName;
}

export function morph(shown: Node, fresh: Node): void {
  if (!(shown instanceof Element && fresh instanceof Element)) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
    return;
  }
  if (shown instanceof HTMLTemplateElement) return shown.replaceWith(fresh);
  // Whether a section is open is the visitor's choice, except that a new problem opens it.
  const problem = fresh.getAttribute('data-problem');
  const hasNewProblem = problem !== null && problem !== shown.getAttribute('data-problem');
  if (shown instanceof HTMLDetailsElement) fresh.toggleAttribute('open', shown.open || hasNewProblem);
  for (const name of shown.getAttributeNames()) if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of fresh.attributes)
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);

  const unused = new Map<string, ChildNode[]>();
  for (const child of shown.childNodes) {
    const key = keyOf(child);
    if (!isAdded(child) && !unused.get(key)?.push(child)) unused.set(key, [child]);
  }
  const pairs = [...fresh.childNodes].map((child) => [unused.get(keyOf(child))?.shift(), child] as const);
  for (const child of [...unused.values()].flat()) child.remove();
  let next = shown.firstChild;
  for (const [kept, child] of pairs) {
    while (next && isAdded(next)) next = next.nextSibling;
    if (next && kept === next) next = next.nextSibling;
    else shown.insertBefore(kept ?? child, next);
    if (kept) morph(kept, child);
  }
}
