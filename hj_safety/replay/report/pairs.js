// Whose separation is shown: its size, where it is unknown, and when the two are inside their box.

const ALONE = !data.pairs.length, AXES = data.pairs[0]?.box.length ?? 3;
const RECORDED = data.recordedDistance && data.names.length; // the own track as recorded, if the first is simulated
const COLLIDED = data.pairs.filter(({ collisions }) => collisions.length);

// For each track, whether a gap lies between a frame and the one before it.
const CUTS = data.gaps.map((gaps) => {
  const cut = new Array(lastFrame + 1).fill(false);
  for (const [start, end] of gaps) cut.fill(true, frameAt(start) + 1, frameAt(end - 2e-4) + 2);
  return cut;
});

function offset({ tracks }, frame) {
  const [one, two] = tracks.map((i) => data.tracks[i]);
  return one[0][frame] === null || two[0][frame] === null ? null : one.map((axis, k) => axis[frame] - two[k][frame]);
}

const isColliding = ({ collisions }, frame) => collisions.some(([start, end]) => start - 2e-4 < data.t[frame] && data.t[frame] < end + 2e-4);

// The box to draw about another vehicle: the chosen pair's, or else that which the own must keep out of.
function boxOf(i, focus) {
  const chosen = focus.vehicles?.includes(i) && focus.lines[0].pairs[0];
  return (chosen || data.pairs[i - 1]).box;
}

function mergedSpells(spells) {
  const merged = [];
  for (const [start, end] of [...spells].sort((a, b) => a[0] - b[0])) {
    if (merged.length && start <= merged.at(-1)[1]) merged.at(-1)[1] = Math.max(merged.at(-1)[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

// One track's separation from another, or from the nearest. That is unknown while any is unseen.
function separationLine(track, other) {
  const pairs = data.pairs.filter(({ tracks }) => tracks[0] === track && (other === undefined || tracks[1] === other));
  const tracks = [track, ...pairs.map((pair) => pair.tracks[1])];
  const distance = (frame) => {
    const offsets = pairs.map((pair) => offset(pair, frame));
    return offsets.includes(null) ? null : Math.min(...offsets.map((one) => Math.hypot(...one)));
  };
  const between = other === undefined && (track ? data.recordedDistance : data.leastDistance);
  return {
    pairs,
    distance,
    flight: RECORDED && track === 0 ? "simulated" : "recorded",
    tone: track === RECORDED ? "plain dashed" : track ? "other" : "own",
    least: data.t.map((_, i) => (between && distance(i) !== null ? between[i] : distance(i))),
    cut: data.t.map((_, i) => tracks.some((k) => CUTS[k][i])),
    gaps: tracks.flatMap((k) => data.gaps[k]),
    collisions: pairs.flatMap((pair) => pair.collisions),
  };
}

// Two vehicles, or with null the own and the nearest. A simulated own vehicle has two lines.
function focusOn(vehicles) {
  const [one, two] = vehicles ?? [0];
  const lines = (one === 0 && RECORDED ? [0, RECORDED] : [one]).map((track) => separationLine(track, two));
  const second = data.names[two ?? (data.names.length === 2 ? 1 : -1)] ?? "the nearest vehicle";
  const gaps = mergedSpells(lines.flatMap((line) => line.gaps));
  return { vehicles, lines, gaps, own: one === 0, title: `Separation of ${data.names[one]} and ${second}` };
}
