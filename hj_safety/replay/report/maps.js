// The tracks from above, to scale, and from the side, with the height fitted to the flight.

const TRAIL_SECONDS = 2, ARROW_PIXELS = 46, MAX_NAMED = 12;
const strongestCommand = Math.max(...extent(data.command).map(Math.abs), 1);

const toneOf = (i) => (i === RECORDED ? "plain" : i ? "other" : "own");
const nameOf = (i) => (i === RECORDED ? `${data.names[0]}, recorded` : data.names[i] + (i === 0 && RECORDED ? ", simulated" : ""));

function drawArrow(parent, [x, y], dx, dy, tone) {
  const length = Math.hypot(dx, dy);
  if (length < 4) return;
  const [ux, uy] = [(6 * dx) / length, (6 * dy) / length];
  const head = `m${-ux - uy * 0.6} ${-uy + ux * 0.6}L${x + dx} ${y + dy}l${-ux + uy * 0.6} ${-uy - ux * 0.6}`;
  draw(parent, "path", { d: `M${x} ${y}l${dx} ${dy}${head}`, class: `line ${tone}` });
}

// Draw two axes for a span of time. Returns a function that shows a frame.
function drawMap(svg, [level, up], view, span, focus) {
  svg.replaceChildren();
  const top = 18, width = svg.clientWidth - LEFT - RIGHT, height = svg.clientHeight - top - AXIS - 4;
  const first = frameAt(span[0]), last = frameAt(span[1]);
  const ranges = [level, up].map((axis) => extent(data.tracks.map((track) => track[axis]), first, last));
  const sizes = ranges.map(([low, high], i) => 1.1 * (high - low + 2 * Math.max(SCENERY_MARGIN, ...data.pairs.map(({ box }) => box[[level, up][i]] ?? 0.5))));
  const fits = [width / sizes[0], height / sizes[1]];
  const zooms = up === 2 ? fits : fits.map(() => Math.min(...fits));
  const [across, along] = ranges.map(([low, high], i) => [-1, 1].map((side) => (low + high + (side * [width, height][i]) / zooms[i]) / 2));
  const x = scale(across, [LEFT, LEFT + width]), y = scale(along, [top + height, top]);
  const pointOf = (track) => (i) => track[0][i] !== null && [x(track[level][i]), y(track[up][i])];

  draw(svg, "text", { x: LEFT, y: top - 7 }, `${view}: ${"xyz"[level]} and ${"xyz"[up]}, m${up === 2 ? ", each to its own scale" : ""}`);
  for (const tick of ticks(across, width / 45)) {
    draw(svg, "line", { x1: x(tick), x2: x(tick), y1: top, y2: top + height, class: "grid" });
    draw(svg, "text", { x: x(tick), y: top + height + 14, "text-anchor": "middle" }, tick);
  }
  for (const tick of ticks(along, height / 32)) {
    draw(svg, "line", { x1: LEFT, x2: LEFT + width, y1: y(tick), y2: y(tick), class: "grid" });
    draw(svg, "text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  const area = clipped(svg, LEFT, top, width, height);
  const showScans = drawScenery(area, [level, up], x, y);
  data.tracks.forEach((track, i) => {
    const tone = `${toneOf(i)} ${i === RECORDED ? "dashed" : "faint"}`;
    draw(area, "path", { d: trace(first, last, pointOf(track), CUTS[i]), class: `line ${tone}` });
  });
  const avoided = (i) => (data.flags[i] | data.flags[i - 1]) & AVOIDING && pointOf(data.tracks[0])(i);
  draw(area, "path", { d: trace(first, last, avoided, CUTS[0]), class: "line avoid" });

  const moving = draw(area, "g");
  return (frame) => {
    moving.replaceChildren();
    showScans(frame);
    const crashed = new Set(COLLIDED.filter((pair) => isColliding(pair, frame)).flatMap(({ tracks }) => tracks));
    const marks = [], boxes = [];
    for (let i = data.tracks.length - 1; i >= 0; i--) {
      const pointAt = pointOf(data.tracks[i]), place = pointAt(frame), tone = toneOf(i);
      if (!place) {
        const lost = pointAt(Math.max(data.tracks[i][0].slice(0, frame).findLastIndex((value) => value !== null), 0));
        if (!lost) continue;
        draw(moving, "circle", { cx: lost[0], cy: lost[1], r: 5, class: "hollow" });
        marks.unshift({ i, name: `${nameOf(i)}, last seen`, tone: "plain", place: lost });
        continue;
      }
      draw(moving, "path", { d: trace(frameAt(data.t[frame] - TRAIL_SECONDS), frame, pointAt, CUTS[i]), class: `line bold ${tone}` });
      if (tone === "other") {
        const box = boxOf(i, focus);
        boxes.push(around(place, box[level] * zooms[0], up < AXES ? box[up] * zooms[1] : height));
        draw(moving, "rect", { ...boxes.at(-1), class: `box ${crashed.has(i) ? "danger" : "other"}` });
      } else if (tone === "own") {
        const [dx, dy] = [level, up].map((axis) => (data.command[axis][frame] * ARROW_PIXELS) / strongestCommand);
        drawArrow(moving, place, dx, -dy, data.avoiding[frame] ? "avoid bold" : "plain");
        boxes.push(around([place[0] + dx / 2, place[1] - dy / 2], Math.abs(dx) / 2 + 3, Math.abs(dy) / 2 + 3));
      }
      marks.unshift({ i, name: nameOf(i), tone, place, seen: true });
    }
    const chosen = (i) => focus.vehicles?.includes(i === RECORDED ? 0 : i);
    for (const { i, tone, place: [cx, cy] } of marks.filter(({ seen }) => seen).reverse()) {
      draw(moving, "circle", { cx, cy, r: 6, class: `dot ${tone}` });
      if (chosen(i) || crashed.has(i)) draw(moving, "circle", { cx, cy, r: 9, class: `line ring${crashed.has(i) ? " danger" : ""}` });
    }
    if (up === 2) return;
    const labels = marks.filter(({ i }) => data.names.length <= MAX_NAMED || toneOf(i) !== "other" || chosen(i) || crashed.has(i));
    drawLabels(moving, labels, { x: LEFT, y: top, width, height }, marks.map(({ place }) => around(place, 6, 6)), boxes);
  };
}

// The level axis along which the vehicles move furthest, which is the one to see from the side.
function longerAxis() {
  const [x, y] = [0, 1].map((axis) => extent(data.tracks.map((track) => track[axis]))).map(([low, high]) => high - low);
  return y > x ? 1 : 0;
}
