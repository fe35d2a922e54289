// Interventions, separation and value against time, above the command.

const LEFT = 40, RIGHT = 6, HEADING = 26, AXIS = 20, STRIP = 16, COMMAND_SHARE = 1.4;
const BANDS = [[FAULT, "plain", "fault"], [AVOIDING, "avoid", "avoiding"], [UNCERTIFIED, "danger", "uncertified"]];
if (data.scenery) BANDS.unshift([FENCED, "scan", "held back"]);

function plots(focus) {
  return [
    { title: "Separation, m", lines: focus.lines.map(({ least, tone, flight, cut }) => [least, tone, flight, cut]).reverse(), focus },
    { title: "Value, m: the gap that is still sure", lines: [[data.leastValue, "own"]], unsafeBelowZero: true },
  ].slice(ALONE ? 2 : 0);
}

function nearnessPlot() {
  const lines = data.clearance.map((values, i) => [values, i ? "plain dashed" : "own", RECORDED && (i ? "recorded" : "simulated")]);
  return { title: "Distance to the nearest zone or obstacle, m", lines: lines.reverse(), unsafeBelowZero: true };
}

// The path that fills the frames with a flag, each run at least a pixel wide.
function bandPath(flag, first, last, x, top, height) {
  let path = "";
  for (let i = first; i <= last; i++) {
    if (!(data.flags[i] & flag)) continue;
    const from = x(data.t[i]);
    while (i < last && data.flags[i + 1] & flag) i++;
    const width = Math.max(x(data.t[Math.min(i + 1, lastFrame)]) - from, 1);
    path += `M${from} ${top}h${width}v${height}h${-width}z`;
  }
  return path;
}

function heading(svg, y, title, keys) {
  draw(svg, "text", { x: LEFT, y, class: "title" }, title);
  const legend = draw(svg, "text", { x: svg.clientWidth - RIGHT, y, "text-anchor": "end" });
  for (const [, tone, name] of keys) {
    if (name) draw(legend, "tspan", { class: `${tone} solid` }, `\u2003\u25a0 ${name}`);
  }
}

// Shade some spells of time, and label them: the widest first, and none over another.
function drawSpells(area, spells, x, { look, tone, label, level }) {
  const { x: left, y, width, height } = area.viewBox.baseVal, labelled = [];
  const bands = spells.map(([start, end]) => [Math.max(x(start), left), Math.min(x(end), left + width)]);
  for (const [from, to] of bands.filter(([from, to]) => from <= to).sort((a, b) => b[1] - b[0] - (a[1] - a[0]))) {
    area.prepend(draw(area, "rect", { x: from, y, width: Math.max(to - from, 2), height, class: `${look} ${tone}` }));
    const half = 3.5 * label.length + 4, middle = Math.min(Math.max((from + to) / 2, left + half), left + width - half);
    if (labelled.some((other) => Math.abs(other - middle) < 2 * half)) continue;
    labelled.push(middle);
    draw(area, "text", { x: middle, y: y + level * height + 4, "text-anchor": "middle", class: `name ${tone}` }, label);
  }
}

// Hatch where a separation is unknown, and redden where it is inside the box.
function markSeparation(area, { lines, gaps }, x) {
  const hatch = draw(area, "pattern", { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" });
  draw(hatch, "rect", { width: 1.5, height: 6, class: "solid plain pale" });
  drawSpells(area, gaps, x, { look: "gap", tone: "plain", label: "unknown", level: 0.65 });
  lines.forEach(({ collisions, flight }, i) => {
    drawSpells(area, collisions, x, { look: "solid pale", tone: "danger", label: `${flight} collision`, level: 0.15 + 0.25 * i });
  });
}

function drawPlot(svg, plot, x, first, last, top, height) {
  const width = svg.clientWidth - LEFT - RIGHT;
  const [least, most] = extent(plot.lines.map(([values]) => values), first, last);
  const margin = 0.06 * (Math.max(most, 0) - Math.min(least, 0)) || 1;
  const range = [least < 0 || plot.unsafeBelowZero ? Math.min(least, 0) - margin : 0, Math.max(most, 0) + margin];
  const y = scale(range, [top + height, top]);
  heading(svg, top - 7, plot.title, plot.lines);
  for (const tick of ticks(range, 4)) {
    draw(svg, "line", { x1: LEFT, x2: LEFT + width, y1: y(tick), y2: y(tick), class: "grid" });
    draw(svg, "text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  const area = clipped(svg, LEFT, top, width, height + 1);
  if (plot.focus?.own ?? true) draw(area, "path", { d: bandPath(AVOIDING, first, last, x, top, height), class: "wash avoid" });
  if (plot.unsafeBelowZero) draw(area, "path", { d: `M${LEFT} ${y(0)}h${width}`, class: "line dashed danger" });
  for (const [values, tone, , cut] of plot.lines) {
    const d = trace(first, last, (i) => values[i] !== null && [x(data.t[i]), y(values[i])], cut);
    draw(area, "path", { d, class: `line ${tone}${plot.focus ? " separation" : ""}` });
  }
  if (plot.focus) markSeparation(area, plot.focus, x);
}

// Draw a span of time. Returns a function that moves the cursor to a frame.
function drawCharts(span, focus) {
  const svg = byId("charts");
  svg.replaceChildren();
  const width = svg.clientWidth - LEFT - RIGHT, bottom = svg.clientHeight - AXIS;
  const x = scale(span, [LEFT, LEFT + width]);
  const first = frameAt(span[0]), last = Math.min(frameAt(span[1]) + 1, lastFrame);
  const stripTop = HEADING - 8;
  heading(svg, stripTop - 7, "Interventions", BANDS);
  const strip = clipped(svg, LEFT, stripTop, width, STRIP);
  draw(strip, "rect", { x: LEFT, y: stripTop, width, height: STRIP, class: "wash plain" });
  for (const [flag, tone] of BANDS) {
    draw(strip, "path", { d: bandPath(flag, first, last, x, stripTop, STRIP), class: `solid ${tone}` });
  }
  const shown = [...plots(focus), ...(data.scenery ? [nearnessPlot()] : [])], pitch = (bottom - stripTop - STRIP) / (shown.length + COMMAND_SHARE);
  shown.forEach((plot, i) => drawPlot(svg, plot, x, first, last, stripTop + STRIP + i * pitch + HEADING, pitch - HEADING));
  const commandTop = bottom - COMMAND_SHARE * pitch + HEADING;
  drawCommands(svg, x, first, last, commandTop, bottom - commandTop);
  for (const tick of ticks(span, width / 80)) {
    draw(svg, "text", { x: x(tick), y: bottom + 16, "text-anchor": x(tick) > LEFT + width - 20 ? "end" : "middle" }, `${tick} s`);
  }
  const overlay = clipped(svg, LEFT - 1, stripTop, width + 2, bottom - stripTop);
  draw(overlay, "rect", { id: "selection", y: 0, height: bottom, width: 0, class: "wash own" });
  const cursor = draw(overlay, "line", { y1: 0, y2: bottom, class: "cursor" });
  return (frame) => ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(data.t[frame])));
}
