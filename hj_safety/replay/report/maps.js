// The tracks from above and from the side, each with equal scales on its two axes.

const TRAIL_SECONDS = 2, ARROW_PIXELS = 46, MAX_NAMED = 8;
const allTracks = data.recordedTrack ? [...data.tracks, data.recordedTrack] : data.tracks;
const strongestCommand = Math.max(...extent(data.command).map(Math.abs), 1);

function insideBox(track, frame) {
  const own = data.tracks[0];
  return own[0][frame] !== null && data.box.every((half, axis) => Math.abs(own[axis][frame] - track[axis][frame]) < half);
}

function drawArrow(parent, [x, y], dx, dy, tone) {
  const length = Math.hypot(dx, dy);
  if (length < 4) return;
  const [ux, uy] = [(6 * dx) / length, (6 * dy) / length];
  const head = `m${-ux - uy * 0.6} ${-uy + ux * 0.6}L${x + dx} ${y + dy}l${-ux + uy * 0.6} ${-uy - ux * 0.6}`;
  draw(parent, "path", { d: `M${x} ${y}l${dx} ${dy}${head}`, class: `line ${tone}` });
}

// Draw x against axis `up` for a span of time. Returns a function that shows a frame.
function drawMap(svg, up, title, span) {
  svg.replaceChildren();
  const top = 18, width = svg.clientWidth - LEFT - RIGHT, height = svg.clientHeight - top - AXIS - 4;
  const first = frameAt(span[0]), last = frameAt(span[1]);
  const ranges = [0, up].map((axis) => extent(allTracks.map((track) => track[axis]), first, last));
  const sizes = ranges.map(([low, high], i) => 1.1 * (high - low + 2 * (data.box[i * up] ?? 0.5)));
  const zoom = Math.min(width / sizes[0], height / sizes[1]);
  const [across, along] = ranges.map(([low, high], i) => [-1, 1].map((side) => (low + high + (side * [width, height][i]) / zoom) / 2));
  const x = scale(across, [LEFT, LEFT + width]), y = scale(along, [top + height, top]);
  const pointOf = (track) => (i) => track[0][i] !== null && [x(track[0][i]), y(track[up][i])];

  draw(svg, "text", { x: LEFT, y: top - 7 }, title);
  for (const tick of ticks(across, width / 45)) {
    draw(svg, "line", { x1: x(tick), x2: x(tick), y1: top, y2: top + height, class: "grid" });
    draw(svg, "text", { x: x(tick), y: top + height + 14, "text-anchor": "middle" }, tick);
  }
  for (const tick of ticks(along, height / 45)) {
    draw(svg, "line", { x1: LEFT, x2: LEFT + width, y1: y(tick), y2: y(tick), class: "grid" });
    draw(svg, "text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  const area = clipped(svg, LEFT, top, width, height);
  allTracks.forEach((track, i) => {
    const tone = track === data.recordedTrack ? "plain dashed" : i ? "other faint" : "own faint";
    draw(area, "path", { d: trace(first, last, pointOf(track)), class: `line ${tone}` });
  });
  const avoided = (i) => (data.flags[i] | data.flags[i - 1]) & AVOIDING && pointOf(data.tracks[0])(i);
  draw(area, "path", { d: trace(first, last, avoided), class: "line avoid" });

  const moving = draw(area, "g");
  return (frame) => {
    moving.replaceChildren();
    for (let i = data.tracks.length - 1; i >= 0; i--) {
      const track = data.tracks[i], place = pointOf(track)(frame);
      if (!place) continue;
      const tone = i ? "other" : "own";
      draw(moving, "path", { d: trace(frameAt(data.t[frame] - TRAIL_SECONDS), frame, pointOf(track)), class: `line bold ${tone}` });
      if (i) {
        const [w, h] = [data.box[0] * zoom, up < data.box.length ? data.box[up] * zoom : height];
        const state = insideBox(track, frame) ? "danger" : "other";
        draw(moving, "rect", { x: place[0] - w, y: place[1] - h, width: 2 * w, height: 2 * h, class: `box ${state}` });
      } else {
        const [dx, dy] = [0, up].map((axis) => (data.command[axis][frame] * ARROW_PIXELS) / strongestCommand);
        drawArrow(moving, place, dx, -dy, data.avoiding[frame] ? "avoid bold" : "plain");
      }
      draw(moving, "circle", { cx: place[0], cy: place[1], r: 6, class: `dot ${tone}` });
      if (up === 1 && data.names.length <= MAX_NAMED) {
        const side = place[0] > LEFT + width / 2 ? -1 : 1;
        const position = { x: place[0] + 9 * side, y: place[1] + (i ? -8 : 16), "text-anchor": side > 0 ? "start" : "end" };
        draw(moving, "text", { ...position, class: `name ${tone}` }, data.names[i]);
      }
    }
  };
}
