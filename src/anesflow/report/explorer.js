// Draws what explorer.py describes. Text enters the page only as text nodes, never as markup.
"use strict";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#9A8F00"];
const INK = "#1d2733";
// Dark blue through green to yellow, of rising lightness.
const RAMP = [[45, 10, 80], [58, 82, 140], [32, 145, 140], [95, 200, 98], [252, 232, 40]];
const LEFT = 46, RIGHT = 14;
const dialog = document.getElementById("view");
let views, numbers;

// Elements

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null && value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child !== null && child !== false) element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const colour = (place) => COLOURS[place % COLOURS.length];
const short = (value) => String(+value.toPrecision(4)).replace("-", "−");
const note = (...text) => html("p", { class: "note" }, text);
const badge = (shown, text) => shown && html("span", { class: "badge" }, text);

function legend(entries) {
  const key = ([name, fill]) => html("span", {}, html("i", { style: `background:${fill}` }), name);
  return html("p", { class: "legend" }, entries.map(key));
}

function chooser(id, label, options, chosen, choose) {
  const items = options.map(([value, text]) => html("option", { value, selected: value === chosen }, text));
  return html("label", {}, label, html("select", { id, change: (event) => choose(+event.target.value) }, items));
}

// Numbers and axes

async function inflated(text) {
  const binary = atob(text), bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

function unpacked({ at, rows, length, low, high }) {
  const value = (byte) => (byte ? low + ((byte - 1) * (high - low)) / 254 : NaN);
  return Array.from({ length: rows }, (_, row) =>
    Array.from(numbers.subarray(at + row * length, at + (row + 1) * length), value));
}

function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return low < high ? [low, high] : low === high ? [low, low + (Math.abs(low) || 1)] : [0, 1];
}

function scale([low, high], from, to) {
  const place = (value) => +(from + ((value - low) / (high - low)) * (to - from)).toFixed(1);
  place.ticks = (pixels, unit = 1) => {
    const rough = (high - low) / unit / Math.max(Math.abs(to - from) / pixels, 2);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = unit * power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
    const first = Math.ceil(low / step - 1e-6), last = Math.floor(high / step + 1e-6);
    return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
  };
  return place;
}

function xAxis(x, y, words = short, unit = 1) {
  return x.ticks(70, unit).map((tick) => [
    svg("path", { class: "tick", d: `M${x(tick)} ${y}v4` }),
    svg("text", { x: x(tick), y: y + 16, "text-anchor": "middle" }, words(tick / unit)),
  ]);
}

function yAxis(y, right) {
  return y.ticks(32).map((tick) => [
    svg("path", { class: "grid", d: `M${LEFT - 4} ${y(tick)}H${right}` }),
    svg("text", { x: LEFT - 7, y: y(tick) + 4, "text-anchor": "end" }, short(tick)),
  ]);
}

function timeAxis(x, seconds, y, width) {
  const [unit, name] = seconds > 300 ? [60, "Minutes"] : [1, "Seconds"];
  const label = svg("text", { x: (LEFT + width) / 2, y: y + 31, "text-anchor": "middle" }, `${name} into the recording`);
  return [xAxis(x, y, short, unit).flat(), label];
}

function line(values, x, y, stroke) {
  // A point between two holes is a line of no length, which its round cap shows.
  const step = (value, i) =>
    Number.isNaN(value) ? "" : `${Number.isFinite(values[i - 1]) ? "L" : "M"}${x(i)} ${y(value)}h0`;
  return svg("path", { class: "line", d: values.map(step).join(""), stroke });
}

function ribbon(fills, edge, y) {
  const blocks = [];
  for (let start = 0, end = 1; start < fills.length; end++) {
    if (end < fills.length && fills[end] === fills[start]) continue;
    const width = Math.max(edge(end) - edge(start), 1);
    if (fills[start]) blocks.push(svg("rect", { x: edge(start), y, width, height: 10, fill: fills[start] }));
    start = end;
  }
  return blocks;
}

const chart = (width, height, label, ...parts) =>
  svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts);

// Dots

function strip({ title, dots }, range, width, words) {
  const x = scale(range, 16, width - 16), radius = dots.length > 150 ? 3 : 5, height = dots.length > 40 ? 64 : 36;
  const said = html("span", { class: "soft" });
  const marks = dots.map(([value, text, href], i) => {
    // Steps of the golden ratio keep neighbours in value apart.
    const cy = 7 + ((0.5 + i * 0.618) % 1) * (height - 14), say = () => (said.textContent = text);
    const attributes = { href, tabindex: href && (i ? -1 : 0), "aria-label": text, mouseenter: say };
    const mark = svg(href ? "a" : "g", attributes, svg("circle", { cx: x(value), cy, r: radius }));
    mark.addEventListener("keyup", say);
    return mark;
  });
  function keydown(event) {
    const at = marks.indexOf(event.target);
    const moves = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: marks.length - 1 };
    if (event.altKey || !marks[moves[event.key]]) return;
    event.preventDefault();
    marks[moves[event.key]].focus();
  }
  const middle = (dots.length - 1) / 2, median = (dots[Math.floor(middle)][0] + dots[Math.ceil(middle)][0]) / 2;
  const picture = svg("svg", { class: "chart dots", viewBox: `0 0 ${width} ${height + 20}`, role: "group", "aria-label": title || "Scores" },
    svg("path", { class: "tick", d: `M16 ${height}H${width - 16}` }), xAxis(x, height, words),
    svg("path", { class: "median", d: `M${x(median)} 0V${height}` }), marks);
  return html("div", { class: "strip", keydown }, html("p", {}, html("b", {}, title), said), picture);
}

function drawScores(place) {
  const { strips, is_percent } = views.experiments[place.dataset.scores];
  const range = extent(strips.flatMap(({ dots }) => dots.map(([value]) => value)));
  if (is_percent && range[1] > 1) range.splice(0, 2, 0, 1);
  const words = is_percent ? (value) => `${short(100 * value)}%` : short;
  place.replaceChildren(...strips.map((one) => strip(one, range, place.clientWidth, words)));
}

function drawQuality(place) {
  const chosen = +place.dataset.quality, { name, strips } = views.preparations[chosen];
  function choose(other) {
    place.dataset.quality = other;
    drawQuality(place);
    place.querySelector("select").focus();
  }
  const options = views.preparations.map((one, i) => [i, one.name]);
  const grid = html("div", { class: "measures" }, strips.map(() => html("div", {})));
  const heading = options.length > 1 ? chooser("preparation", "Prepared with", options, chosen, choose) : `Prepared with ${name}.`;
  place.replaceChildren(html("p", { class: "controls" }, heading), grid);
  strips.forEach((one, i) => {
    const cell = grid.children[i], range = extent([0, ...one.dots.map(([value]) => value)]);
    cell.append(strip(one, range, cell.clientWidth, short));
  });
}

// A person

function picture(levels) {
  const rows = unpacked(levels), [low, high] = views.colour_limits;
  const canvas = html("canvas", { width: levels.length, height: levels.rows });
  const image = new ImageData(levels.length, levels.rows);
  rows.reverse().flat().forEach((level, i) => {
    if (Number.isNaN(level)) return;
    const at = Math.min(Math.max((level - low) / (high - low), 0), 0.9999) * (RAMP.length - 1), below = Math.floor(at);
    image.data.set([...RAMP[below].map((part, c) => part + (RAMP[below + 1][c] - part) * (at - below)), 255], 4 * i);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

function coursePanel(experiment, condition, course, colours, range, width) {
  const { name, spectrogram: { levels, lowest, hertz, start, seconds, band } } = views.recordings[course.recording];
  const duration = levels.length * seconds, x = scale([start, start + duration], LEFT, width - RIGHT);
  const y = scale(range, 150, 34), f = scale([lowest - hertz / 2, lowest + (levels.rows - 0.5) * hertz], 290, 178);
  const at = (i) => Math.min(Math.max(x(course.first + i * course.seconds), LEFT), width - RIGHT);
  const labels = unpacked(course.labels)[0].map((place) => (Number.isNaN(place) ? null : colour(Math.round(place))));
  const image = { x: LEFT, y: 178, width: width - LEFT - RIGHT, height: 112, preserveAspectRatio: "none", href: picture(levels) };
  const preparation = views.preparations.findIndex((one) => one.recordings.some((r) => r.recording === course.recording));
  const place = views.preparations[preparation]?.recordings.findIndex((r) => r.recording === course.recording);
  return [
    html("h3", {}, preparation < 0 ? name : html("a", { href: `#recording/${preparation}/${place}` }, name)),
    chart(width, 326, `${condition.quantity} over time, above the spectrogram`,
      ribbon(labels, (i) => at(i - 0.5), 0), svg("text", { x: LEFT, y: 26 }, condition.quantity), yAxis(y, width - RIGHT),
      unpacked(course.lines).map((values, i) => line(values, at, y, colours[i])).reverse(),
      svg("text", { x: LEFT, y: 172 }, "Hz"), yAxis(f, LEFT), svg("image", image), timeAxis(x, duration, 290, width)),
    note(`A point per ${short(course.seconds)} s, and a column per ${short(seconds)} s of the signal at ${band.join("–")} Hz.`),
  ];
}

function personView([e, c, wanted], width) {
  const experiment = views.experiments[e], condition = experiment?.conditions[c];
  const personOf = (course) => views.recordings[course.recording].person;
  const people = [...new Set(experiment?.conditions.flatMap((one) => one.courses.map(personOf)))];
  const person = wanted ?? people[0];
  if (!condition || !people.includes(person)) return null;
  const own = condition.courses.filter((course) => personOf(course) === person);
  const measured = experiment.classification ? [] : condition.courses.flatMap((course) => extentOfMeasured(course));
  const range = extent([...measured, ...own.flatMap(({ lines }) => [lines.low, lines.high])]);
  const colours = experiment.classification ? condition.lines.map((name) => colour(experiment.labels.indexOf(name))) : [COLOURS[1], INK];
  const present = new Set(own.flatMap((course) => unpacked(course.labels)[0].map(Math.round)));
  const labels = experiment.labels.map((name, i) => [name, colour(i)])
    .filter(([name], i) => present.has(i) || (experiment.classification && condition.lines.includes(name)));
  const [low, high] = views.colour_limits, ramp = RAMP.map((parts) => `rgb(${parts})`).join();
  return {
    title: [views.people[person], " ", badge(experiment.simulated, "simulated"), " ", badge(experiment.optimistic[c], "optimistic")],
    controls: [
      ...stepper("Person", people.map((one) => [one, views.people[one]]), person, (other) => `#person/${e}/${c}/${other}`),
      experiment.conditions.length > 1 && chooser("condition", "Condition", experiment.conditions.map((one, i) => [i, one.title]), c,
        (other) => replace(`#person/${e}/${other}/${person}`)),
    ],
    body: [
      html("p", {}, `${experiment.name}: ${condition.scores[person] ?? (own.length ? "not scored" : "not predicted in this condition")}.`),
      legend(experiment.classification ? labels : [...condition.lines.map((name, i) => [name, colours[i]]), ...labels]),
      html("p", { class: "legend" }, html("span", {}, short(low), html("i", { class: "ramp", style: `background:linear-gradient(90deg,${ramp})` }), `${short(high)} dB re 1 µV²/Hz, for everyone`)),
      own.flatMap((course) => coursePanel(experiment, condition, course, colours, range, width)),
      note(`The bar on top is the true ${experiment.classification ? "class" : "state"}. A point is the mean over its windows and seeds, `,
        "drawn at their middle. A column is the mean power of up to 6 frames and 8 channels, uncleaned and in the recorded reference."),
    ],
  };
}

function extentOfMeasured(course) {
  course.measured ??= unpacked(course.lines)[1].filter(Number.isFinite).sort((a, b) => a - b).filter((_, i, all) => !i || i === all.length - 1);
  return course.measured;
}

// A recording

function spectrumPanel({ spectrum, lowest, hertz, quality }, width) {
  if (!spectrum) return note("No stretch of it is long enough for a spectrum.");
  const rows = unpacked(spectrum), [median, least, most, ...repaired] = rows;
  const x = scale(extent([lowest, lowest + (spectrum.length - 1) * hertz]), LEFT, width - RIGHT), y = scale(extent(rows.flat()), 220, 22);
  const at = (i) => x(lowest + i * hertz), points = (values) => values.map((value, i) => `${at(i)},${y(value)}`);
  return [
    legend([["Median of the sound channels", COLOURS[0]], ["Their range", "#cfe3f0"],
      ...repaired.map((_, i) => [`${quality.interpolated[i]}, before repair`, colour(i + 1)])]),
    chart(width, 256, "Spectrum", svg("text", { x: LEFT, y: 12 }, "Power (dB re 1 µV²/Hz)"), yAxis(y, width - RIGHT),
      svg("polygon", { points: [...points(least), ...points(most).reverse()].join(" "), fill: "#cfe3f0" }),
      repaired.map((values, i) => line(values, at, y, colour(i + 1))), line(median, at, y, COLOURS[0]),
      xAxis(x, 220), svg("text", { x: (LEFT + width) / 2, y: 251, "text-anchor": "middle" }, "Hz")),
    note("The mean of up to 60 frames spread over the filtered recording."),
  ];
}

function stretchesInWords({ count, longest }) {
  const listed = longest.map(([start, end]) => `${start}–${end} s`).join(", ");
  return count > longest.length ? `${count}, of which the longest are ${listed}` : listed || "none";
}

function recordingView([p, place], width) {
  const preparation = views.preparations[p], found = preparation?.recordings[place];
  if (!found) return null;
  const { name, simulated, seconds } = views.recordings[found.recording], { quality, dropped, gaps } = found;
  const x = scale([0, seconds], LEFT, width - RIGHT), edge = (i) => x((i * seconds) / dropped.steps.length);
  const marks = ({ steps }, fill, y) => ribbon(unpacked(steps)[0].map((met) => (met ? fill : "#e8ecf0")), edge, y);
  const facts = [
    ["Cleaning", quality.cleaning],
    ["Bad channels, interpolated", quality.interpolated.join(", ") || "none"],
    ["Missing channels, interpolated", quality.missing.join(", ") || "none"],
    ["Windows dropped from training", `${quality.dropped} of ${quality.windows}`],
    ["Dropped stretches", stretchesInWords(dropped)],
    ["Without usable signal", stretchesInWords(gaps)],
  ];
  const options = preparation.recordings.map((one, i) => [i, views.recordings[one.recording].name]);
  return {
    title: [name, " ", badge(simulated, "simulated")],
    controls: stepper("Recording", options, place, (other) => `#recording/${p}/${other}`),
    body: [
      note(`Prepared with ${preparation.name}.`), spectrumPanel(found, width),
      legend([["Dropped", COLOURS[1]], ["Without usable signal", INK]]),
      chart(width, 60, "Dropped stretches and gaps", marks(dropped, COLOURS[1], 0), marks(gaps, INK, 13), timeAxis(x, seconds, 24, width)),
      html("table", {}, facts.map(([heading, text]) => html("tr", {}, html("th", {}, heading), html("td", {}, text)))),
    ],
  };
}

// The open view follows the address. Moving between views adds nothing to the history, so Back closes.

let openedByClick = false;

function replace(address) {
  history.replaceState(null, "", address);
  show();
}

function stepper(label, options, chosen, addressOf) {
  const at = options.findIndex(([value]) => value === chosen);
  const button = (id, text, by) =>
    html("button", { id, click: () => replace(addressOf(options.at((at + by) % options.length)[0])) }, text);
  return [chooser("which", label, options, chosen, (other) => replace(addressOf(other))), button("previous", "Previous", -1), button("next", "Next", 1)];
}

function close() {
  if (openedByClick) history.back();
  else replace(location.href.split("#")[0]);
  openedByClick = false;
}

function show() {
  const [kind, ...places] = location.hash.split("/"), focused = dialog.open && document.activeElement.id;
  const make = { "#person": personView, "#recording": recordingView }[kind];
  if (make && !dialog.open) dialog.showModal();
  const view = make?.(places.map(Number), dialog.clientWidth - 32);
  if (!view) return dialog.close();
  dialog.replaceChildren(
    html("header", {}, html("h2", { id: "view-title" }, view.title), html("button", { id: "close", click: close }, "Close")),
    html("p", { class: "controls" }, view.controls), html("div", {}, view.body));
  (document.getElementById(focused || "close") ?? dialog).focus();
}

function follow(event) {
  const address = event.target.closest("a")?.getAttribute("href");
  if (!/^#(person|recording)\//.test(address ?? "") || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  if (dialog.open) return replace(address);
  history.pushState(null, "", address);
  openedByClick = true;
  show();
}

async function start() {
  const packed = document.getElementById("packed").dataset;
  views = await (await inflated(packed.views)).json();
  numbers = new Uint8Array(await (await inflated(packed.numbers)).arrayBuffer());
  let drawnAt;
  function draw() {
    if (drawnAt === innerWidth) return;
    drawnAt = innerWidth;
    document.querySelectorAll("[data-scores]").forEach(drawScores);
    document.querySelectorAll("[data-quality]").forEach(drawQuality);
    show();
  }
  draw();
  addEventListener("resize", draw);
  addEventListener("hashchange", show);
  document.addEventListener("click", follow);
  dialog.addEventListener("cancel", (event) => (event.preventDefault(), close()));
}

start();
