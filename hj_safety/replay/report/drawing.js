// What the charts and the maps share: the data, and a few ways to draw in SVG.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const lastFrame = data.t.length - 1;
const AVOIDING = 1, UNCERTIFIED = 2, FAULT = 4, FENCED = 8;

function draw(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// A group, in its parent's coordinates, that shows nothing outside a rectangle.
function clipped(parent, x, y, width, height) {
  return draw(parent, "svg", { x, y, width, height, viewBox: `${x} ${y} ${width} ${height}`, style: `width:${width}px` });
}

function scale([from0, from1], [to0, to1]) {
  return (value) => to0 + ((value - from0) / (from1 - from0 || 1)) * (to1 - to0);
}

// The least and greatest number in some lists, between two frames.
function extent(lists, first = 0, last = lastFrame) {
  let low = Infinity, high = -Infinity;
  for (const list of lists) {
    for (let i = first; i <= last; i++) {
      if (list[i] !== null) [low, high] = [Math.min(low, list[i]), Math.max(high, list[i])];
    }
  }
  return low <= high ? [low, high] : [0, 1];
}

// About `count` round numbers in a range.
function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 1) || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  const length = Math.max(Math.floor(high / step) - first + 1, 0);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

// The path through point(i), from frame to frame. It breaks where that is null, and before cut[i].
function trace(first, last, point, cut = []) {
  let path = "", pen = "M";
  for (let i = first; i <= last; i++) {
    const place = point(i);
    if (cut[i]) pen = "M";
    if (place) path += `${pen}${place[0].toFixed(1)} ${place[1].toFixed(1)}${pen === "M" ? "h0" : ""}`;
    pen = place ? "L" : "M";
  }
  return path;
}

// The last frame at or before a time.
function frameAt(time) {
  let low = 0, high = lastFrame;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (data.t[middle] <= time + 1e-4) low = middle;
    else high = middle - 1;
  }
  return low;
}
