// Fills each data-widget from its JSON. Names reach the page as text nodes, never as markup.
"use strict";
const POSITIVE = "#0072b2", NEGATIVE = "#d55e00";
const COLOURS = ["#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#f0e442", "#8c564b", "#9467bd", "#17becf", "#bcbd22", "#ff9896", "#aec7e8", "#555"];
const SHAPES = new Set(["svg", "g", "line", "circle", "text", "polyline", "polygon"]);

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

function table(box, { columns, rows }) {
  const controls = add(box, "div", { class: rows.length > 12 ? "controls" : "hidden" });
  const search = add(controls, "input", { type: "search", placeholder: "Filter rows", "aria-label": "Filter rows" });
  const count = add(controls, "span"), more = add(controls, "button", {}, "Show all");
  const grid = add(add(box, "div", { class: "scroll" }), "table");
  const head = add(add(grid, "thead"), "tr"), body = add(grid, "tbody");
  const kinds = columns.map((_, k) => rows.some(row => typeof row[k] === "number") ? { class: "number" } : {});
  const whole = columns.map((_, k) => rows.every(row => Number.isInteger(row[k])));
  let most = 500;
  function draw() {
    const wanted = search.value.toLowerCase();
    const kept = rows.filter(row => row.some(cell => String(cell).toLowerCase().includes(wanted)));
    body.replaceChildren();
    for (const row of kept.slice(0, most)) {
      const line = add(body, "tr");
      row.forEach((cell, k) => add(line, "td", kinds[k], shown(cell, whole[k])));
    }
    count.textContent = `${Math.min(most, kept.length)} of ${rows.length} rows`;
    more.hidden = kept.length <= most;
  }
  columns.forEach((name, k) => {
    const cell = add(head, "th", { tabindex: 0, ...kinds[k] }, name);
    cell.onclick = () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((a, b) => sign * (typeof a[k] === "string" ? a[k].localeCompare(b[k], undefined, { numeric: true }) : a[k] - b[k]));
      draw();
    };
    cell.onkeydown = event => event.key === "Enter" && cell.onclick();
  });
  search.oninput = draw;
  more.onclick = () => { most = Infinity; draw(); };
  draw();
}

function network(box, data) {
  const { names, points, edges, widest } = data, p = names.length;
  const [width, height] = data.title ? [560, 520] : [960, p > 60 ? 860 : 640];
  if (data.title) add(box, "b", {}, data.title);
  const controls = add(box, "div", { class: "controls" });
  const search = add(controls, "input", { type: "search", placeholder: "Find a variable", "aria-label": "Find a variable" });
  const slider = add(add(controls, "label", {}, "Weakest edge "), "input", { type: "range", min: 0, max: widest, step: widest / 200, value: 0 });
  const count = add(controls, "span");
  const buttons = ["+", "\u2212", "Reset"].map(text => add(controls, "button", {}, text));
  const svg = add(box, "svg", { class: "network", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The network" });
  const tip = add(box, "div", { class: "tip hidden" });
  const crowding = Math.min(1, Math.sqrt(30 / p)), radius = 3 + 8 * crowding;
  const spans = [0, 1].map(axis => range(points.map(point => point[axis])));
  const home = points.map(point => [width, height].map((size, axis) => {
    const [low, high] = spans[axis];
    return 45 + (size - 90) * (high > low ? (point[axis] - low) / (high - low) : 0.5);
  }));
  const near = names.map(() => []), sizes = new Map();
  for (const label of data.community ?? []) sizes.set(label, (sizes.get(label) ?? 0) + 1);
  const lines = edges.map(([i, j, value]) => {
    const share = Math.abs(value) / widest;
    const line = add(svg, "line", { stroke: value > 0 ? POSITIVE : NEGATIVE, "stroke-width": 0.6 + 8 * crowding * share, "stroke-opacity": 0.15 + 0.8 * share });
    line.onpointerenter = event => say(event, `${names[i]} \u2013 ${names[j]}\n${shown(value)}`);
    line.onpointerleave = () => tip.classList.add("hidden");
    near[i].push([j, value]);
    near[j].push([i, value]);
    return line;
  });
  const nodes = names.map((name, i) => {
    const node = add(svg, "g", { class: "node" }), label = data.community?.[i];
    add(node, "circle", { r: radius, stroke: "#555", fill: sizes.get(label) > 1 ? COLOURS[label - 1] ?? "#ccc" : "#fff" });
    if (data.predictability) {
      const ring = { r: radius + 1 + 2 * crowding, fill: "none", stroke: "#333", "stroke-width": 3.5 * crowding, pathLength: 1 };
      add(node, "circle", { ...ring, "stroke-dasharray": `${data.predictability[i]} 1`, transform: "rotate(-90)" });
    }
    node.onpointerenter = event => {
      const strongest = near[i].slice(-6).reverse().map(([j, value]) => `${shown(value).padStart(7)}  ${names[j]}`);
      const facts = data.community ? [`community ${label}, strength ${shown(data.strength[i])}, R\u00b2 ${shown(data.predictability[i])}`] : [];
      say(event, [name, ...facts, ...strongest].join("\n"));
      focus(new Set([i]));
    };
    node.onpointerleave = () => { tip.classList.add("hidden"); search.oninput(); };
    return node;
  });
  const labels = names.map(name => add(svg, "text", {}, short(name)));
  const rank = names.map((_, i) => i).sort((a, b) => near[b].length - near[a].length);
  let view = [1, 0, 0], lit = null;

  function say(event, text) {
    const corner = box.getBoundingClientRect();
    tip.textContent = text;
    tip.style.left = `${event.clientX - corner.left + 14}px`;
    tip.style.top = `${event.clientY - corner.top + 14}px`;
    tip.classList.remove("hidden");
  }
  function place() {
    const at = home.map(([x, y]) => [view[0] * x + view[1], view[0] * y + view[2]]), taken = [];
    edges.forEach(([i, j], e) => set(lines[e], { x1: at[i][0], y1: at[i][1], x2: at[j][0], y2: at[j][1] }));
    for (const i of rank) {  // in a crowd, a name shows only where it has room
      const [x, y] = at[i], inside = x > 0 && x < width && y > 0 && y < height;
      const free = p <= 60 || taken.every(([u, v]) => Math.abs(u - x) > 80 || Math.abs(v - y) > 40);
      const named = inside && (lit ? lit.has(i) : free);
      if (named) taken.push(at[i]);
      set(nodes[i], { transform: `translate(${x} ${y})` });
      set(labels[i], { x, y: y - radius - 7, class: named ? "" : "hidden" });
    }
  }
  function focus(chosen) {
    lit = chosen && new Set([...chosen].flatMap(i => [i, ...near[i].map(([j]) => j)]));
    nodes.forEach((node, i) => {
      node.classList.toggle("dim", !!lit && !lit.has(i));
      node.classList.toggle("found", !!chosen && chosen.has(i));
    });
    edges.forEach(([i, j], e) => lines[e].classList.toggle("dim", !!chosen && !chosen.has(i) && !chosen.has(j)));
    place();
  }
  function zoom(factor, x = width / 2, y = height / 2) {
    factor = Math.min(Math.max(view[0] * factor, 0.5), 60) / view[0];
    view = [view[0] * factor, x + (view[1] - x) * factor, y + (view[2] - y) * factor];
    place();
  }
  const unit = () => width / svg.getBoundingClientRect().width;
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    focus(wanted ? new Set(rank.filter(i => names[i].toLowerCase().includes(wanted))) : null);
  };
  slider.oninput = () => {
    const kept = edges.filter(([, , value], e) => !lines[e].classList.toggle("hidden", Math.abs(value) < slider.value));
    count.textContent = `${Number(slider.value).toFixed(2)}: ${kept.length} of ${edges.length} edges`;
  };
  svg.onwheel = event => {
    const corner = svg.getBoundingClientRect();
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 400), (event.clientX - corner.left) * unit(), (event.clientY - corner.top) * unit());
  };
  svg.onpointermove = event => {
    if (!event.buttons) return;
    view = [view[0], view[1] + event.movementX * unit(), view[2] + event.movementY * unit()];
    place();
  };
  buttons[0].onclick = () => zoom(1.5);
  buttons[1].onclick = () => zoom(1 / 1.5);
  buttons[2].onclick = () => { view = [1, 0, 0]; place(); };
  slider.oninput();
  place();
}

function ticks(low, high) {
  const rough = (high - low || 1) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(m => m * power >= rough), found = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) found.push(+(k * step).toPrecision(6));
  return found;
}

function intervals(box, { names, rows }) {
  const bottom = 16 * rows.length + 10, svg = add(box, "svg", { width: 720, viewBox: `0 0 720 ${bottom + 20}` });
  const [low, high] = range([0, ...rows.flat()]), x = v => 220 + 480 * (v - low) / (high - low || 1);
  for (const tick of ticks(low, high)) {
    add(svg, "line", { x1: x(tick), x2: x(tick), y1: 0, y2: bottom, stroke: tick ? "#eee" : "#555" });
    add(svg, "text", { x: x(tick), y: bottom + 14, "text-anchor": "middle" }, tick);
  }
  rows.forEach(([value, lower, upper], k) => {
    const y = 16 * k + 10, colour = value < 0 ? NEGATIVE : POSITIVE;
    add(svg, "text", { x: 205, y: y + 4, "text-anchor": "end" }, short(names[k]));
    add(svg, "line", { x1: x(lower), x2: x(upper), y1: y, y2: y, stroke: colour, "stroke-width": 3, opacity: 0.4 });
    add(svg, "circle", { cx: x(value), cy: y, r: 3.5, fill: colour });
  });
}

function curves(box, { shares, curves }) {
  const svg = add(box, "svg", { width: 720, viewBox: "0 0 720 330" });
  const x = share => 50 + 680 * share, y = value => 285 - 260 * Math.max(value, 0);
  const path = values => values.map((value, k) => `${x(shares[k])},${y(value)}`);
  for (const tick of [0, 0.25, 0.5, 0.7, 1]) {
    add(svg, "line", { x1: x(0), x2: x(0.77), y1: y(tick), y2: y(tick), stroke: tick === 0.7 ? "#555" : "#eee" });
    add(svg, "text", { x: 42, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  for (const tick of ticks(0, 0.75)) add(svg, "text", { x: x(tick), y: 302, "text-anchor": "middle" }, `${Math.round(100 * tick)}%`);
  add(svg, "text", { x: x(0.38), y: 322, "text-anchor": "middle" }, "rows dropped");
  add(svg, "text", { x: 50, y: 12 }, "correlation with the values from all rows: the mean, and 90% of the draws");
  Object.entries(curves).forEach(([name, [mean, lower, upper]], k) => {
    add(svg, "polygon", { points: [...path(lower), ...path(upper).reverse()].join(" "), fill: COLOURS[k], opacity: 0.15 });
    add(svg, "polyline", { points: path(mean).join(" "), fill: "none", stroke: COLOURS[k], "stroke-width": 2 });
    add(svg, "circle", { cx: 600, cy: 36 + 20 * k, r: 5, fill: COLOURS[k] });
    add(svg, "text", { x: 612, y: 40 + 20 * k }, name);
  });
}

for (const box of document.querySelectorAll("[data-widget]")) {
  ({ table, network, intervals, curves })[box.dataset.widget](box, JSON.parse(box.firstChild.textContent));
}
