// Stepping through the flight: the buttons, the keys, and dragging over the charts.

const WHOLE = [data.t[0], data.t[lastFrame]];
const STATUS_TONES = { safe: "good", avoiding: "avoid", unflown: "avoid", uncertified: "danger", invalid: "danger" };
const ZOOM = 3, FEWEST_FRAMES = 3;
let span = WHOLE, frame = 0, views = [], playing = null, dragStart = null, focus = focusOn(null);

// A span of this length about the frame, within the flight.
function spanAbout(length) {
  if (length >= 0.999 * (WHOLE[1] - WHOLE[0])) return WHOLE;
  const start = Math.min(Math.max(data.t[frame] - length / 2, WHOLE[0]), WHOLE[1] - length);
  return [start, start + length];
}

function showSeparation(element, line) {
  const distance = line.distance(frame), inside = line.pairs.some((pair) => isColliding(pair, frame));
  element.textContent = distance === null ? "unknown" : `${distance.toFixed(3)} m${inside ? ", colliding" : ""}`;
  element.className = inside ? "danger" : "";
  return `${line.flight} separation ${element.textContent}`;
}

function show(wanted) {
  frame = Math.min(Math.max(wanted, 0), lastFrame);
  const time = data.t[frame], status = data.statuses[data.status[frame]], value = data.value[frame];
  if (time < span[0] || time > span[1]) layOut(spanAbout(span[1] - span[0]));
  const separations = (ALONE ? [] : focus.lines).map((line, i) => showSeparation(byId(i ? "recorded" : "distance"), line));
  byId("clock").textContent = `${time.toFixed(2)} s`;
  byId("status").textContent = status.replace("_", " ");
  byId("status").className = STATUS_TONES[status] ?? "plain";
  byId("value").textContent = value === null ? "\u2013" : `${value.toFixed(3)} m`;
  byId("command").textContent = status === "silent" ? "\u2013" : data.command.map((axis) => axis[frame].toFixed(2)).join(", ");
  byId("frame").value = frame;
  byId("frame").setAttribute("aria-valuetext", [byId("clock").textContent, byId("status").textContent, ...separations].join(", "));
  views.forEach((view) => view(frame));
}

function layOut(newSpan) {
  span = newSpan;
  for (const id of ["out", "whole"]) byId(id).setAttribute("aria-disabled", span === WHOLE);
  views = [
    drawCharts(span, focus),
    drawMap(byId("plan"), [0, 1], "from above", span, focus),
    drawMap(byId("side"), [longerAxis(), 2], "from the side", span, focus),
  ];
}

function zoom(factor) {
  const wanted = spanAbout((span[1] - span[0]) * factor);
  if (factor > 1 || frameAt(wanted[1]) - frameAt(wanted[0]) >= FEWEST_FRAMES) layOut(wanted);
  show(frame);
}

// Show two vehicles' separation, or with null the own one's to the nearest.
function choose(vehicles) {
  focus = focusOn(data.names.length > 2 ? vehicles : null);
  byId("whose").textContent = focus.title;
  byId("flight").textContent = focus.lines.length > 1 ? "Simulated" : "Recorded";
  byId("beside").hidden = focus.lines.length < 2;
  byId("nearest").hidden = !focus.vehicles;
  for (const button of document.querySelectorAll("#pairs button")) {
    button.setAttribute("aria-pressed", button.dataset.vehicles === String(focus.vehicles));
  }
  layOut(span);
}

// Go to the moment, and the pair, that a figure is of.
function visit(vehicles, time) {
  choose(vehicles);
  seek(frameAt(time));
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function seek(wanted) {
  pause();
  show(wanted);
}

function togglePlay() {
  if (playing !== null) return pause();
  const from = data.t[frame === lastFrame ? 0 : frame], began = performance.now();
  const advance = () => {
    show(frameAt(from + (performance.now() - began) / 1000));
    if (frame === lastFrame) pause();
    else playing = requestAnimationFrame(advance);
  };
  byId("play").textContent = "Pause";
  advance();
}

const pixelOf = (event) => event.clientX - byId("charts").getBoundingClientRect().left;

function timeAt(pixel) {
  const time = scale([LEFT, byId("charts").clientWidth - RIGHT], span)(pixel);
  return Math.min(Math.max(time, span[0]), span[1]);
}

byId("charts").onpointerdown = (event) => {
  dragStart = pixelOf(event);
  byId("charts").setPointerCapture(event.pointerId);
};
byId("charts").onpointermove = (event) => {
  if (dragStart === null) return;
  byId("selection").setAttribute("x", Math.min(dragStart, pixelOf(event)));
  byId("selection").setAttribute("width", Math.abs(dragStart - pixelOf(event)));
};
byId("charts").onpointerup = byId("charts").onpointercancel = (event) => {
  const from = dragStart, to = pixelOf(event);
  dragStart = null;
  byId("selection").setAttribute("width", 0);
  if (from === null || event.type === "pointercancel") return;
  const [start, end] = [Math.min(from, to), Math.max(from, to)].map(timeAt);
  if (Math.abs(to - from) > 5 && frameAt(end) - frameAt(start) >= FEWEST_FRAMES) layOut([start, end]);
  seek(frameAt((start + end) / 2));
};
byId("in").onclick = () => zoom(1 / ZOOM);
byId("out").onclick = () => zoom(ZOOM);
byId("whole").onclick = () => zoom(Infinity);
byId("nearest").onclick = () => { choose(null); show(frame); byId("frame").focus(); };
byId("back").onclick = () => seek(frame - 1);
byId("forward").onclick = () => seek(frame + 1);
byId("play").onclick = togglePlay;
byId("frame").max = lastFrame;
byId("frame").oninput = (event) => seek(Number(event.target.value));
window.onresize = () => { layOut(span); show(frame); };
document.onkeydown = (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const factor = { "+": 1 / ZOOM, "=": 1 / ZOOM, "-": ZOOM, 0: Infinity }[event.key];
  if (step) seek(frame + step * (event.shiftKey ? 10 : 1));
  else if (factor) zoom(factor);
  else if (event.key === " " && event.target.tagName !== "BUTTON") togglePlay();
  else return;
  event.preventDefault();
};

for (const button of document.querySelectorAll("button[data-time]")) {
  button.onclick = () => {
    visit(button.dataset.vehicles?.split(",").map(Number) ?? null, Number(button.dataset.time));
    byId("plan").scrollIntoView({ block: "nearest" });
  };
}
const LEGEND = [["own", RECORDED ? "own, simulated" : "own"], ["plain", RECORDED && "own, recorded"], ["other", !ALONE && "other"], ["avoid", "avoiding"]];
const zoned = (inside) => SCENERY.zones.some((zone) => zone.inside === inside);
LEGEND.push(["good", zoned(true) && "stay inside"], ["danger", zoned(false) && "keep out"], ["scan", SCENERY.sensors.length && "scan"]);
byId("whose").closest("div").hidden = ALONE;
for (const [className, textContent] of LEGEND.filter(([, text]) => text)) {
  byId("legend").appendChild(Object.assign(document.createElement("span"), { className, textContent }));
}
visit(...data.opening);
