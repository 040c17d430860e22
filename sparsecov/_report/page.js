// Tables and charts, and what fills each data-widget from its JSON.
function table(box, { title, columns, rows }) {
  const controls = add(box, "div", { class: "controls" });
  const search = add(controls, "input", { type: "search", placeholder: "Filter rows", "aria-label": "Filter rows" });
  const count = add(controls, "span"), more = add(controls, "button", {}, "Show all");
  search.hidden = count.hidden = rows.length <= 12;
  add(controls, "button", {}, "CSV").onclick = () => {
    const lines = [columns, ...rows].map(row => row.map(csvCell).join(",") + "\r\n");
    save(fileName(title, "csv"), new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  };
  const filtered = add(box, "p", { class: "printed" }), measure = columns.indexOf("measure");
  const longest = rows.reduce((most, row) => Math.max(most, row.reduce((sum, cell) => sum + 2 + shown(cell).length, 0)), 0);
  const grid = add(add(box, "div", { class: rows.length > 20 && longest < 70 && columns.length < 8 ? "scroll long" : "scroll" }), "table");
  const head = add(add(grid, "thead"), "tr"), body = add(grid, "tbody");
  const kinds = columns.map((_, k) => rows.some(row => typeof row[k] === "number") ? { class: "number" } : columns[k] === "verdict" ? { class: "verdict" } : {});
  const kind = (cell, k) => columns[k] === "verdict" ? { class: `verdict ${cell}` } : /\S{20}/.test(cell) ? { class: "unbroken" } : kinds[k];
  const whole = columns.map((name, k) => !/^(p |frequency|stability)/.test(name) && rows.every(row => Number.isInteger(row[k])));
  const counted = (row, k) => row[measure] === "degree" && Number.isInteger(row[k]) && !columns[k].startsWith("p ");
  let limit = 500;
  function draw(most = limit) {
    const wanted = search.value.toLowerCase();
    const kept = rows.filter(row => row.some(cell => String(cell).toLowerCase().includes(wanted)));
    body.replaceChildren();
    for (const row of kept.slice(0, most)) {
      const line = add(body, "tr");
      row.forEach((cell, k) => add(line, "td", kind(cell, k), shown(cell, whole[k] || counted(row, k))));
    }
    count.textContent = `${Math.min(most, kept.length)} of ${rows.length} rows`;
    more.hidden = kept.length <= most;
    filtered.textContent = wanted && `Filtered by "${search.value}": ${count.textContent}.`;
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
  search.oninput = () => draw();
  more.onclick = () => { limit = Infinity; draw(); };
  addEventListener("beforeprint", () => draw(Infinity));
  addEventListener("afterprint", () => draw());
  draw();
}

function ticks(low, high) {
  const rough = (high - low || 1) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(m => m * power >= rough), found = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) found.push(+(k * step).toPrecision(6));
  return found;
}

function intervals(box, { title, names, rows }) {
  const width = fitted(box, 720), left = Math.min(20 + 6.8 * Math.max(...names.map(name => short(name).length), 4), 0.6 * width);
  const bottom = 16 * rows.length + 10, svg = figure(box, add(box, "div", { class: "controls" }), title, width, bottom + 20);
  const [low, high] = range([0, ...rows.flat()]), x = v => left + (width - left - 20) * (v - low) / (high - low || 1);
  for (const tick of ticks(low, high)) {
    add(svg, "line", { x1: x(tick), x2: x(tick), y1: 0, y2: bottom, stroke: tick ? "#eee" : "#555" });
    add(svg, "text", { x: x(tick), y: bottom + 14, "text-anchor": "middle" }, tick);
  }
  rows.forEach(([value, lower, upper], k) => {
    const y = 16 * k + 10, colour = value < 0 ? NEGATIVE : POSITIVE;
    add(svg, "text", { x: left - 12, y: y + 4, "text-anchor": "end" }, short(names[k]));
    add(svg, "line", { x1: x(lower), x2: x(upper), y1: y, y2: y, stroke: colour, "stroke-width": 3, opacity: 0.4 });
    add(svg, "circle", { cx: x(value), cy: y, r: 3.5, fill: colour });
  });
}

function curves(box, { title, shares, curves }) {
  const width = fitted(box, 640);
  const svg = figure(box, add(box, "div", { class: "controls" }), title, width, 360);
  const x = share => 50 + (width - 60) * share / 0.77, y = value => 285 - 260 * Math.max(value, 0);
  const path = values => values.map((value, k) => `${x(shares[k])},${y(value)}`);
  for (const tick of [0, 0.25, 0.5, 0.7, 1]) {
    add(svg, "line", { x1: x(0), x2: x(0.77), y1: y(tick), y2: y(tick), stroke: tick === 0.7 ? "#555" : "#eee" });
    add(svg, "text", { x: 42, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  for (const tick of ticks(0, 0.75)) add(svg, "text", { x: x(tick), y: 302, "text-anchor": "middle" }, `${Math.round(100 * tick)}%`);
  add(svg, "text", { x: x(0.38), y: 322, "text-anchor": "middle" }, "rows dropped");
  add(svg, "text", { x: 5, y: 12 }, "correlation with all rows: mean, and 90% of the draws");
  Object.entries(curves).forEach(([name, [mean, lower, upper]], k) => {
    add(svg, "polygon", { points: [...path(lower), ...path(upper).reverse()].join(" "), fill: COLOURS[k], opacity: 0.15 });
    add(svg, "polyline", { points: path(mean).join(" "), fill: "none", stroke: COLOURS[k], "stroke-width": 2 });
    add(svg, "circle", { cx: [8, 82, 166, 266][k], cy: 346, r: 5, fill: COLOURS[k] });
    add(svg, "text", { x: [17, 91, 175, 275][k], y: 350 }, name);
  });
}

function file(box, { label, name, text }) {
  add(add(box, "div", { class: "controls" }), "button", {}, label).onclick = () => save(name, new Blob([text]));
}

for (const box of document.querySelectorAll("[data-widget]")) {
  ({ table, network, intervals, curves, file })[box.dataset.widget](box, JSON.parse(box.firstChild.textContent));
}
