// The zones, the map and what the sensors saw, behind the tracks.

const SCENERY = data.scenery ?? { zones: [], map: [], seen: [], sensors: [] };
const SCENERY_MARGIN = data.scenery ? 1.5 : 0; // m about the tracks, so that what they avoid shows

// Points are flat lists of x, y and z in cm. Each is drawn as the round end of a line of no length.
function dots(points, [level, up], x, y) {
  const marks = new Set();
  for (let i = 0; i < points.length; i += 3) marks.add(`M${x(points[i + level] / 100).toFixed(0)} ${y(points[i + up] / 100).toFixed(0)}h0`);
  return [...marks].join("");
}

// A zone from above; or from the side, the rectangle that it covers.
function zonePath({ corners, heights }, [level, up], x, y) {
  const near = (pixel) => (corners.length > 4 ? pixel : Math.min(Math.max(pixel, -1e6), 1e6));
  if (up === 2) {
    const along = corners.map((corner) => corner[level]), [low, high] = [Math.min(...along), Math.max(...along)];
    corners = [[low, heights[0]], [high, heights[0]], [high, heights[1]], [low, heights[1]]];
  }
  return `M${corners.map(([a, b]) => `${near(x(a)).toFixed(1)} ${near(y(b)).toFixed(1)}`).join("L")}z`;
}

// Draw what stands still. Returns a function that shows each sensor's scan at a frame.
function drawScenery(area, axes, x, y) {
  for (const zone of SCENERY.zones) {
    const look = zone.inside ? "line good" : `box danger${axes[1] === 2 ? " beyond" : ""}`;
    draw(draw(area, "path", { d: zonePath(zone, axes, x, y), class: `zone ${look}` }), "title", {}, zone.name);
  }
  for (const name of ["map", "seen"]) draw(area, "path", { d: dots(SCENERY[name], axes, x, y), class: `line points plain ${name}` });
  const latest = draw(area, "path", { class: "line points scan" });
  return (frame) => {
    const now = data.t[frame];
    const shown = SCENERY.sensors.flatMap(({ scans, lasts }) => scans.findLast(([time]) => time <= now && time > now - lasts)?.[1] ?? []);
    latest.setAttribute("d", dots(shown, axes, x, y));
  };
}
