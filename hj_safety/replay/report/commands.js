// The command against time: a lane an axis, so that one that chatters hides no other.

const BIN_PIXELS = 5;

// An axis's least, mean and greatest command in each few pixels. A silence gives null.
function commandBins(axis, x, first, last) {
  const [lows, highs] = data.commandRange?.map((range) => range[axis]) ?? [data.command[axis], data.command[axis]];
  const bins = [];
  let bin = null;
  for (let i = first; i <= last; i++) {
    const from = x(data.t[i]), to = x(data.t[Math.min(i + 1, lastFrame)]);
    if (data.statuses[data.status[i]] === "silent") {
      bins.push((bin = null));
      continue;
    }
    if (!bin || from - bin.from >= BIN_PIXELS) bins.push((bin = { from, low: Infinity, high: -Infinity, sum: 0, count: 0 }));
    Object.assign(bin, { to, low: Math.min(bin.low, lows[i]), high: Math.max(bin.high, highs[i]) });
    bin.sum += data.command[axis][i];
    bin.count += 1;
  }
  return bins;
}

function drawCommands(svg, x, first, last, top, height) {
  const width = svg.clientWidth - LEFT - RIGHT, axes = AXES, pitch = height / axes;
  heading(svg, top - 7, "Command, m/s\u00b2", [[null, "own", "mean"], [null, "own pale", "range"]]);
  for (let axis = 0; axis < axes; axis++) {
    const bins = commandBins(axis, x, first, last), laneTop = top + axis * pitch;
    const most = Math.max(...bins.map((bin) => (bin ? Math.max(-bin.low, bin.high) : 0)), 0.1);
    const y = scale([-most, most], [laneTop + pitch - 7, laneTop + 3]);
    draw(svg, "text", { x: LEFT - 6, y: y(0) - 2, "text-anchor": "end", class: "title" }, "xyz"[axis]);
    draw(svg, "text", { x: LEFT - 6, y: y(0) + 11, "text-anchor": "end" }, `\u00b1${Number(most.toPrecision(2))}`);
    const lane = clipped(svg, LEFT, laneTop, width, pitch - 4);
    draw(lane, "path", { d: bandPath(AVOIDING, first, last, x, laneTop, pitch), class: "wash avoid" });
    draw(lane, "line", { x1: LEFT, x2: LEFT + width, y1: y(0), y2: y(0), class: "grid" });
    let range = "", mean = "", pen = "M";
    for (const bin of bins) {
      if (bin) {
        range += `M${bin.from} ${y(bin.low)}H${bin.to}V${y(bin.high)}H${bin.from}z`;
        mean += `${pen}${bin.from} ${y(bin.sum / bin.count)}H${bin.to}`;
      }
      pen = bin ? "L" : "M";
    }
    draw(lane, "path", { d: range, class: "solid own pale range" });
    draw(lane, "path", { d: mean, class: "line own mean" });
  }
}
