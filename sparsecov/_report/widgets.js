// What the widgets share. Names reach the page as text nodes, never as markup.
"use strict";
const POSITIVE = "#0072b2", NEGATIVE = "#d55e00";
const COLOURS = ["#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#f0e442", "#b5835a", "#b497d6", "#17becf", "#bcbd22", "#ff9896", "#aec7e8", "#c49c94"];
const SHAPES = new Set(["svg", "g", "line", "circle", "text", "polyline", "polygon", "path"]);

function add(parent, tag, attributes = {}, text) {
  const node = SHAPES.has(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  set(node, attributes);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
}

const SVG = new DOMParser().parseFromString("<svg></svg>", "text/html").body.firstChild.namespaceURI;
const short = name => name.length > 28 ? name.slice(0, 27) + "\u2026" : name;
const range = values => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);

function shown(value, whole) {
  if (value === null) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number" || whole) return String(value);
  return value && Math.abs(value) < 0.001 ? value.toExponential(1) : value.toFixed(3);
}

function save(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

const fileName = (title, ending) => `${title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 60)}.${ending}`;

// A spreadsheet takes text that starts like this for a formula; an apostrophe stops it.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${(/^(\s*[=+\-@]|[\t\r])/.test(value) ? "'" + value : value).replaceAll('"', '""')}"`;
}

// A picture is drawn no wider than its place, since shrinking it would shrink its labels too.
const fitted = (box, width) => Math.max(300, Math.min(width, box.clientWidth || width));

// A picture whose whole style is in its attributes, so that it can be saved as it stands.
function figure(box, controls, title, width, height, attributes = {}) {
  box.classList.add("figure");
  const svg = add(box, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title, "font-family": "sans-serif", "font-size": 12, ...attributes });
  function source() {
    const copy = svg.cloneNode(true);
    for (const node of copy.querySelectorAll(".hidden")) node.remove();
    for (const node of copy.querySelectorAll(".dim")) node.setAttribute("opacity", 0.07);
    return new XMLSerializer().serializeToString(copy).replace(/[\0-\x08\v\f\x0e-\x1f]/g, " ");  // XML has no such characters
  }
  add(controls, "button", {}, "SVG").onclick = () => save(fileName(title, "svg"), new Blob([source()], { type: "image/svg+xml" }));
  add(controls, "button", {}, "PNG").onclick = () => {
    const image = new Image(), canvas = Object.assign(document.createElement("canvas"), { width: 3 * width, height: 3 * svg.getAttribute("height") });
    image.onload = () => {
      const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff" });
      pen.fillRect(0, 0, canvas.width, canvas.height);
      pen.drawImage(image, 0, 0, canvas.width, canvas.height);
      const bytes = Uint8Array.from(atob(canvas.toDataURL().split(",")[1]), each => each.charCodeAt(0));
      save(fileName(title, "png"), new Blob([bytes], { type: "image/png" }));
    };
    image.src = "data:image/svg+xml;charset=utf-8," + encodeURIComponent(source());
  };
  return svg;
}
