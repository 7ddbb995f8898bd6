// Building blocks. Strings become text nodes, so a node's name is never read as markup.

const byId = (id) => document.getElementById(id);

function el(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.addEventListener("click", value);
    else element.setAttribute(name, value);
  }
  return fill(element, ...children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter((child) => child || child === 0));
  return element;
}

function metres(length) {
  if (Math.abs(length) >= 10000) return `${(length / 1000).toFixed(2)} km`;
  return `${length.toFixed(Math.abs(length) < 10 ? 2 : Math.abs(length) < 1000 ? 1 : 0)} m`;
}

const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
