// Building elements, and updating the page in place. Strings only ever become text nodes or attribute values.

const SVG_TAGS = new Set(["svg", "g", "path", "line", "circle", "rect", "text", "title"]);
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\u061c\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]/gu;

/** Control characters and direction marks as escapes, the way the command line shows them. */
export function printable(text) {
  return text.replace(UNPRINTABLE, (character) => {
    const code = character.codePointAt(0);
    return code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}

/** `h("a.button", {href}, "text", child)`. The attributes may be left out, and null and false are skipped. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "class") classes.push(value);
    else if (value != null && value !== false) setAttribute(element, name, value === true ? "" : String(value));
  }
  if (classes.some(Boolean)) element.setAttribute("class", classes.filter(Boolean).join(" "));
  for (const child of present(children)) element.append(child instanceof Node ? child : printable(String(child)));
  return element;
}

/** Changes only what differs, so that focus, selection and scrolling outlive an update. */
export function update(parent, children) {
  const wanted = present([children]);
  wanted.forEach((next, index) => {
    const current = parent.childNodes[index];
    if (!current) parent.append(next);
    else if (current.nodeName !== next.nodeName) current.replaceWith(next);
    else if (next.nodeType === Node.TEXT_NODE) current.data === next.data || (current.data = next.data);
    else {
      for (const name of current.getAttributeNames()) next.hasAttribute(name) || current.removeAttribute(name);
      for (const { name, value } of next.attributes) {
        if (current.getAttribute(name) !== value) setAttribute(current, name, value);
      }
      const value = next.value;
      update(current, [...next.childNodes]);
      if (current.matches("input, select") && current !== document.activeElement) current.value = value;
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function present(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false);
}

function setAttribute(element, name, value) {
  // The content security policy forbids the style attribute, and allows the same through the object model.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}
