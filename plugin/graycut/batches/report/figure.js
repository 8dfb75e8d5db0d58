// The comparison as an SVG that needs no style sheet, so that it can be saved as it is.
const SVG = "http://www.w3.org/2000/svg", FONT = "Arial, Helvetica, sans-serif", TEXT = 13;
// Okabe and Ito's colours, which the colour-blind can tell apart. Lines differ in their symbols too.
const INKS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const SYMBOLS = [
  (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`,
  (r) => `m${-0.9 * r} ${-0.9 * r}h${1.8 * r}v${1.8 * r}h${-1.8 * r}z`,
  (r) => `m0 ${-1.3 * r}l${1.2 * r} ${2.1 * r}h${-2.4 * r}z`,
  (r) => `m0 ${-1.3 * r}l${1.3 * r} ${1.3 * r}l${-1.3 * r} ${1.3 * r}l${-1.3 * r} ${-1.3 * r}z`,
  (r) => `m0 ${1.3 * r}l${1.2 * r} ${-2.1 * r}h${-2.4 * r}z`,
];
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: `${TEXT}px ${FONT}` });
const widthOf = (text) => ruler.measureText(text).width;

function draw(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, typeof value === "number" ? Number(value.toFixed(2)) : value);
  }
  // XML has no way to write these characters.
  if (text !== "") element.textContent = String(text).replace(/[\0-\x1f\ufffe\uffff\p{Cs}]/gu, "\ufffd");
  return element;
}

const stroke = (parent, d, colour = "#000", width = 1.2) => draw(parent, "path", { d, fill: "none", stroke: colour, "stroke-width": width });

function canvasFor(parent, width, height, label) {
  [width, height] = [Math.ceil(width), Math.ceil(height)];
  const svg = draw(parent, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT, "font-size": TEXT, role: "img" });
  draw(svg, "title", {}, label);
  draw(svg, "rect", { width, height, fill: "#fff" });
  return svg;
}

// The axis starts at zero, so that a small difference does not look large.
function valueTicks(measured) {
  const reach = measured.flatMap(({ each, mean, sd }) => [...each, ...(sd === null ? [] : [mean - sd, mean + sd])]);
  const known = reach.filter((value) => value !== null);
  const ticks = roundTicks(Math.min(0, least(known)), Math.max(0, greatest(known)));
  // An error bar that dips a little below zero needs room, but no negative tick.
  const isPositive = measured.every(({ each }) => each.every((value) => value >= 0));
  return isPositive ? { ticks: ticks.filter((tick) => tick >= 0), low: Math.min(0, least(known)) } : { ticks, low: ticks[0] };
}

const scaleOf = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);

function axisAtLeft(svg, ticks, y, left, bottom, title) {
  stroke(svg, `M${left} ${y(ticks.at(-1))}V${bottom}` + ticks.map((tick) => `M${left} ${y(tick)}h-5`).join(""));
  ticks.forEach((tick) => draw(svg, "text", { x: left - 9, y: y(tick) + 4.5, "text-anchor": "end", class: "tick" }, tick));
  const middle = (y(ticks.at(-1)) + bottom) / 2;
  draw(svg, "text", { transform: `translate(20 ${middle}) rotate(-90)`, "text-anchor": "middle", "font-size": 14 }, title);
}

function axisBelow(svg, ticks, x, left, bottom, title) {
  stroke(svg, `M${left} ${bottom}H${x(ticks.at(-1))}` + ticks.map((tick) => `M${x(tick)} ${bottom}v5`).join(""));
  ticks.forEach((tick) => draw(svg, "text", { x: x(tick), y: bottom + 20, "text-anchor": "middle", class: "tick" }, tick));
  draw(svg, "text", { x: (left + x(ticks.at(-1))) / 2, y: bottom + 42, "text-anchor": "middle", "font-size": 14 }, title);
}

const roomAtLeft = (ticks) => 42 + greatest(ticks.map((tick) => widthOf(String(tick))));

// Moves dots aside where they would cover each other, by at most `room`.
function swarm(places, diameter, room) {
  const shifts = [], order = places.map((_, n) => n).sort((a, b) => places[a] - places[b]);
  let near = [];
  for (const n of order) {
    near = near.filter((other) => places[n] - places[other] < diameter);
    const taken = new Set(near.map((other) => shifts[other]));
    let turn = 0;
    const shiftAt = () => Math.ceil(turn / 2) * (turn % 2 ? 1 : -1);
    while (taken.has(shiftAt())) turn++;
    shifts[n] = shiftAt();
    near.push(n);
  }
  const step = Math.min(diameter, room / (greatest(shifts.map(Math.abs)) || 1));
  return shifts.map((shift) => shift * step);
}

// A hollow dot has a doubtful count or has lost an image.
function dot(svg, [x, y], { replicate, value }, ink, symbol, radius, opacity, onclick) {
  const isSound = !replicate.doubtful && !replicate.failed;
  const look = { fill: isSound ? ink : "#fff", "fill-opacity": opacity, stroke: ink, "stroke-opacity": isSound ? opacity : 1, "stroke-width": isSound ? 0.6 : 1.4 };
  const mark = draw(svg, "path", { d: `M${x.toFixed(2)} ${y.toFixed(2)}${symbol(radius)}`, ...look, class: isSound ? "dot" : "dot hollow" });
  const notes = [replicate.doubtful && "doubtful", replicate.failed && `${counted(replicate.failed, "image")} failed`];
  draw(mark, "title", {}, [`${replicate.name}: ${number(value)}`, ...notes.filter(Boolean)].join(", "));
  mark.onclick = () => onclick(replicate);
}

const pointsOf = ({ replicates, each }) => replicates.map((replicate, n) => ({ replicate, value: each[n] })).filter(({ value }) => value !== null);

// `groups` have a name, their replicates, and `each`, `n`, `mean` and `sd`. Long names lay the plot on its side.
function dotPlot(parent, groups, title, onclick) {
  const { ticks, low } = valueTicks(groups), longest = greatest(groups.map((group) => widthOf(group.name)));
  const crowd = greatest(groups.map((group) => group.n)), radius = crowd > 100 ? 2 : crowd > 20 ? 3 : 4.5;
  let slot = Math.max(groups.length > 6 ? 70 : 110, longest + 16), svg, at;
  const isUpright = slot * groups.length <= 900 && slot <= 170;
  if (isUpright) {
    const left = roomAtLeft(ticks), bottom = 320, y = scaleOf(low, ticks.at(-1), bottom - 10, 20);
    svg = canvasFor(parent, left + slot * groups.length + 16, bottom + 52, title);
    axisAtLeft(svg, ticks, y, left, bottom, title);
    at = (index, value, aside = 0) => [left + slot * (index + 0.5) + aside, y(value)];
    stroke(svg, `M${left} ${bottom}h${slot * groups.length}` + groups.map((_, n) => `M${at(n, 0)[0]} ${bottom}v5`).join(""));
    groups.forEach((group, index) => {
      const place = { x: at(index, 0)[0], "text-anchor": "middle" };
      draw(svg, "text", { ...place, y: bottom + 21, class: "name" }, group.name);
      draw(svg, "text", { ...place, y: bottom + 39, fill: "#555", "font-size": 12 }, `n = ${group.n}`);
    });
  } else {
    slot = crowd > 6 ? 48 : 34;
    const left = longest + 24, bottom = 12 + slot * groups.length, x = scaleOf(low, ticks.at(-1), left + 12, left + 470);
    svg = canvasFor(parent, left + 545, bottom + 56, title);
    axisBelow(svg, ticks, x, left, bottom, title);
    at = (index, value, aside = 0) => [x(value), 12 + slot * (index + 0.5) + aside];
    stroke(svg, `M${left} 12V${bottom}` + groups.map((_, n) => `M${left} ${at(n, 0)[1]}h-5`).join(""));
    groups.forEach((group, index) => {
      const y = at(index, 0)[1];
      stroke(svg, `M${left + 1} ${y}h469`, "#e8e8e8", 1);
      draw(svg, "text", { x: left - 10, y: y + 4.5, "text-anchor": "end", class: "name" }, group.name);
      draw(svg, "text", { x: left + 484, y: y + 4, fill: "#555", "font-size": 12 }, `n = ${group.n}`);
    });
  }
  groups.forEach((group, index) => {
    const points = pointsOf(group), reach = Math.min(24, 0.36 * slot);
    const shifts = swarm(points.map(({ value }) => at(index, value)[isUpright ? 1 : 0]), 2 * radius + 1, 0.45 * slot - radius);
    points.forEach((point, n) => dot(svg, at(index, point.value, shifts[n]), point, INKS[0], SYMBOLS[0], radius, 0.65, onclick));
    const across = (value, half) => `M${at(index, value, -half)}L${at(index, value, half)}`;
    const { mean, sd } = group, bars = [];
    if (mean !== null) bars.push(stroke(svg, across(mean, reach), "#000", 2));
    if (sd) bars.push(stroke(svg, `M${at(index, mean - sd)}L${at(index, mean + sd)}${across(mean - sd, reach / 2)}${across(mean + sd, reach / 2)}`));
    bars.forEach((bar) => bar.setAttribute("pointer-events", "none"));
  });
  return svg;
}

// Hours go in sixes, twelves and days.
function timeTicks(times, title) {
  const [first, last] = [least(times), greatest(times)];
  const step = /hours?$/i.test(title) && last - first >= 18 && [6, 12, 24, 48].find((hours) => (last - first) / hours <= 7);
  return step ? multiples(first, last, step) : roundTicks(first, last, { most: 8, whole: times.every(Number.isInteger) });
}

// `lines` have a name and `groups`, each with a `time`.
function timePlot(parent, lines, title, clock, onclick) {
  const all = lines.flatMap((line) => line.groups), { ticks, low } = valueTicks(all);
  const times = timeTicks(all.map((group) => group.time), clock), isDense = lines.some((line) => line.groups.length > 25);
  const left = roomAtLeft(ticks), right = left + 540, bottom = 330;
  const x = scaleOf(times[0], times.at(-1), left + 18, right), y = scaleOf(low, ticks.at(-1), bottom - 10, 20);
  const width = right + 76 + greatest(lines.map((line) => widthOf(line.name)));
  const svg = canvasFor(parent, width, Math.max(bottom + 56, 30 + 21 * lines.length), title);
  axisAtLeft(svg, ticks, y, left, bottom, title);
  axisBelow(svg, times, x, left, bottom, clock);
  lines.forEach(({ name, groups }, index) => {
    const ink = INKS[index % INKS.length], symbol = SYMBOLS[index % SYMBOLS.length], cap = isDense ? 0 : 4;
    for (const group of groups) {
      // Beside the error bar, which would hide them.
      const place = (point, n) => [x(group.time) + (isDense || group.n < 2 ? 0 : n % 2 ? 8 : -8), y(point.value)];
      pointsOf(group).forEach((point, n) => dot(svg, place(point, n), point, ink, symbol, isDense ? 1.5 : 2.8, 0.45, onclick));
    }
    const means = draw(svg, "g", { "pointer-events": "none" }), known = groups.filter((group) => group.mean !== null);
    if (known.length) stroke(means, `M${known.map(({ time, mean }) => [x(time), y(mean)]).join("L")}`, ink, 2).setAttribute("class", "line");
    for (const { time, mean, sd } of known) {
      if (sd) stroke(means, `M${x(time) - cap} ${y(mean - sd)}h${2 * cap}h${-cap}V${y(mean + sd)}h${-cap}h${2 * cap}`, ink);
      if (!isDense) draw(means, "path", { d: `M${x(time)} ${y(mean)}${symbol(4.2)}`, fill: ink });
    }
    const level = 24 + 21 * index;
    stroke(svg, `M${right + 26} ${level}h28`, ink, 2);
    draw(svg, "path", { d: `M${right + 40} ${level}${symbol(4.2)}`, fill: ink });
    draw(svg, "text", { x: right + 62, y: level + 4.5, class: "name" }, name);
  });
  return svg;
}

function saveSvg(svg, name) {
  const text = `<?xml version="1.0" encoding="UTF-8"?>\n${new XMLSerializer().serializeToString(svg)}\n`;
  const href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: `${name.replaceAll("%", "percent").replace(/[^\p{L}\p{N}+−]+/gu, "_")}.svg` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
