// A graph that can be searched, filtered, zoomed and rearranged.
const DASHES = "5 4";

function network(box, data) {
  const { names, points, edges, widest, directed, verdicts } = data, p = names.length;
  const [wide, high] = !data.community ? [560, 520] : [960, p > 60 ? 860 : p > 10 ? 680 : 460];
  const width = fitted(box, wide), height = Math.min(high, Math.round(1.35 * width)), scale = Math.sqrt(width / wide);
  if (!data.community) add(box, "b", {}, data.title);
  const controls = add(box, "div", { class: "controls" });
  const search = add(controls, "input", { type: "search", placeholder: "Find a variable", "aria-label": "Find a variable" });
  const slider = add(add(controls, "label", {}, "Weakest edge "), "input", { type: "range", min: 0, max: widest, step: widest / 200, value: 0 });
  const count = add(controls, "span");
  const buttons = ["+", "\u2212", "Reset"].map(text => add(controls, "button", {}, text));
  const whole = figure(box, controls, data.title, width, height, { class: "network" });
  const svg = add(whole, "svg", { width, height, "text-anchor": "middle" });
  const tip = add(box, "div", { class: "tip hidden" }), filtered = add(box, "p", { class: "printed" });
  const crowding = Math.min(1, Math.sqrt(30 / p)), longest = Math.max(2, ...names.map(name => name.length));
  const inside = p <= 60 && longest <= (scale < 0.8 ? 3 : 5), radius = inside ? (5 + 2 * scale + 3.3 * longest) * crowding : 1.5 + 9.5 * crowding * scale;
  const margin = inside ? 12 + radius : 50;
  const spans = [0, 1].map(axis => range(points.map(point => point[axis])));
  const start = () => points.map(point => [width, height].map((size, axis) => {
    const [low, high] = spans[axis], share = high > low ? (point[axis] - low) / (high - low) : 0.5;
    return margin + (size - 2 * margin) * (axis ? 1 - share : share);
  }));
  const near = names.map(() => []), sizes = new Map();
  for (const label of data.community ?? []) sizes.set(label, (sizes.get(label) ?? 0) + 1);
  const total = height + key(whole, data, sizes, width, height);
  set(whole, { height: total, viewBox: `0 0 ${width} ${total}` });
  const lines = edges.map(([i, j, value], e) => {
    const share = Math.abs(value) / widest;
    const line = add(svg, directed ? "path" : "line", { class: "edge", fill: "none", stroke: value > 0 ? POSITIVE : NEGATIVE, "stroke-width": 0.6 + (directed ? 5 : 8) * crowding * scale * share, "stroke-opacity": 0.15 + 0.8 * share });
    if (verdicts && verdicts[e] !== "present") set(line, { "stroke-dasharray": DASHES, "stroke-opacity": 0.45 + 0.5 * share });
    line.onpointerenter = event => say(event, `${names[i]} ${directed ? "\u2192" : "\u2013"} ${names[j]}\n${shown(value)} ${verdicts?.[e] ?? ""}`);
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
    node.onpointerdown = () => { held = i; };
    node.onpointerleave = () => { tip.classList.add("hidden"); search.oninput(); };
    return node;
  });
  const halo = inside ? { "font-size": 13 * crowding } : { "font-size": scale < 0.8 ? 12 : 14, stroke: "#fff", "stroke-width": 4, "paint-order": "stroke" };
  const labels = names.map(name => add(svg, "text", halo, short(name)));
  const rank = names.map((_, i) => i).sort((a, b) => near[b].length - near[a].length);
  let home = start(), view = [1, 0, 0], lit = null, held = null;

  function say(event, text) {
    const corner = box.getBoundingClientRect();
    tip.textContent = text;
    tip.style.left = `${event.clientX - corner.left + 14}px`;
    tip.style.top = `${event.clientY - corner.top + 14}px`;
    tip.classList.remove("hidden");
  }
  function place() {
    const at = home.map(([x, y]) => [view[0] * x + view[1], view[0] * y + view[2]]), taken = [];
    edges.forEach(([i, j], e) => set(lines[e], directed ? { d: arrow(at[i], at[j], radius) } : { x1: at[i][0], y1: at[i][1], x2: at[j][0], y2: at[j][1] }));
    for (const i of rank) {  // in a crowd, a name shows only where it has room
      const [x, y] = at[i], within = x > 0 && x < width && y > 0 && y < height;
      const room = p > 60 ? [80, 40] : inside || scale >= 0.8 ? [-1, -1] : [6 * Math.min(longest, 28), 13];
      const free = taken.every(([u, v]) => Math.abs(u - x) > room[0] || Math.abs(v - y) > room[1]);
      const named = within && (lit ? lit.has(i) : free);
      if (named) taken.push(at[i]);
      set(nodes[i], { transform: `translate(${x} ${y})` });
      set(labels[i], { x, y: inside ? y + 4.5 * crowding : y - radius - 7, class: named ? "" : "hidden" });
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
  const unit = () => width / whole.getBoundingClientRect().width;
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    focus(wanted ? new Set(rank.filter(i => names[i].toLowerCase().includes(wanted))) : null);
  };
  slider.oninput = () => {
    const kept = edges.filter(([, , value], e) => !lines[e].classList.toggle("hidden", Math.abs(value) < slider.value));
    count.textContent = `${Number(slider.value).toFixed(2)}: ${kept.length} of ${edges.length} edges`;
    filtered.textContent = kept.length < edges.length ? `Only the edges from ${count.textContent}.` : "";
  };
  whole.onwheel = event => {
    if (!event.ctrlKey && !event.metaKey) return;  // the wheel alone scrolls the page
    const corner = whole.getBoundingClientRect();
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 400), (event.clientX - corner.left) * unit(), (event.clientY - corner.top) * unit());
  };
  whole.onpointermove = event => {
    if (!event.buttons) return void (held = null);
    const [x, y] = [event.movementX * unit(), event.movementY * unit()];
    if (held === null) view = [view[0], view[1] + x, view[2] + y];
    else home[held] = [home[held][0] + x / view[0], home[held][1] + y / view[0]];
    place();
  };
  whole.onpointerup = whole.onpointercancel = () => { held = null; };
  buttons[0].onclick = () => zoom(1.5);
  buttons[1].onclick = () => zoom(1 / 1.5);
  buttons[2].onclick = () => {
    [home, view, search.value, slider.value] = [start(), [1, 0, 0], "", 0];
    slider.oninput();
    search.oninput();
  };
  buttons[0].title = buttons[1].title = "Or hold Ctrl and turn the wheel";
  buttons[2].onclick();
}

// It bends, so that two opposite ones both show. From a point to itself it is a loop.
function arrow([x, y], [u, v], radius) {
  if (x === u && y === v) return `M${x - 0.6 * radius} ${y + 0.8 * radius}a${0.85 * radius} ${0.85 * radius} 0 1 0 ${1.2 * radius} 0`;
  const bend = [(x + u) / 2 + 0.12 * (v - y), (y + v) / 2 - 0.12 * (u - x)], angle = Math.atan2(v - bend[1], u - bend[0]);
  const back = ([a, b], length, turn = 0) => [a - length * Math.cos(angle + turn), b - length * Math.sin(angle + turn)];
  const tip = back([u, v], radius + 5);
  return `M${x} ${y}Q${bend} ${tip}M${back(tip, 12, 0.45)}L${tip}L${back(tip, 12, -0.45)}`;
}

// Lays its entries out in lines below the graph, and returns their height.
function key(svg, data, sizes, width, top) {
  const group = add(svg, "g", { class: "key" });
  let x = 10, y = top + 18;
  function entry(text, shape, attributes) {
    const lead = shape === "line" ? 30 : shape ? 16 : 0, length = lead + 6.3 * String(text).length + 14;
    if (x > 10 && x + length > width) [x, y] = [10, y + 19];
    if (shape === "line") add(group, shape, { x1: x, x2: x + 25, y1: y - 4, y2: y - 4, ...attributes });
    if (shape === "circle") add(group, shape, { cx: x + 6, cy: y - 4, r: 6, stroke: "#555", ...attributes });
    add(group, "text", { x: x + lead, y }, text);
    x += length;
  }
  entry("positive", "line", { stroke: POSITIVE, "stroke-width": 4 });
  entry("negative", "line", { stroke: NEGATIVE, "stroke-width": 4 });
  if (data.verdicts) entry("not shown to be present", "line", { stroke: "#555", "stroke-width": 2, "stroke-dasharray": DASHES });
  entry(`partial ${data.directed ? "directed " : ""}correlation (widest ${data.widest.toFixed(2)})`);
  if (data.community) entry("Ring: share of the variance explained.");
  if (data.lone) entry(`Not drawn: ${data.lone} variables without an edge.`);
  const named = data.community ? [...sizes.keys()].filter(label => sizes.get(label) > 1).sort((a, b) => a - b) : [];
  if (named.length) {
    x = width;
    entry("Community ");
  }
  named.slice(0, COLOURS.length + 1).forEach((label, k) => entry(k < COLOURS.length ? label : "smaller ones", "circle", { fill: COLOURS[label - 1] ?? "#ccc" }));
  return y + 10 - top;
}
