// Builds elements. Strings become text nodes, so no name from the configuration is ever markup.

const builder = (namespace) => (tag, { style = {}, ...attributes } = {}, ...children) => {
  const element = document.createElementNS(namespace, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  Object.assign(element.style, style);
  element.append(...children);
  return element;
};

export const html = builder("http://www.w3.org/1999/xhtml");
export const svg = builder("http://www.w3.org/2000/svg");
export const fill = (id, ...children) => document.getElementById(id).replaceChildren(...children);
export const talkerStyle = (id) => ({ color: `var(--talker-${(id - 1) % 6})` });  // as on the LEDs

export const wrap = (degrees) => ((degrees % 360) + 360) % 360;
export const sectorWidth = ([start, end]) => (end - start >= 360 ? 360 : wrap(end - start));
export const inSector = (degrees, sector) => wrap(degrees - sector[0]) <= sectorWidth(sector);
