"use strict";
const { readouts, errors, isolated, positions, links, unit, range, colors } = JSON.parse(
  document.getElementById("replay-data").textContent,
);
const [slider, readout, button] = ["moment", "readout", "play"].map((id) =>
  document.getElementById(id),
);
const nodes = document.querySelectorAll("#replay .node");
const lines = document.querySelector("#replay .links");
const STEP_MILLISECONDS = 120;
let timer = null;

function withUnit(value) {
  const steps = [[1, "s"], [1e-3, "ms"], [1e-6, "µs"], [1e-9, "ns"]];
  const fitting = steps.find(([size]) => Math.abs(value) >= size) ?? steps.at(-1);
  const [size, name] = unit === "s" ? fitting : [1, unit];
  return `${Number((value / size).toPrecision(3))} ${name}`;
}

// Where an error lies on the logarithmic colour scale, from 0 to 1.
function level(error) {
  const [low, high] = range;
  return Math.min(1, Math.max(0, Math.log(Math.abs(error) / low) / Math.log(high / low)));
}

function paint(node, error, alone) {
  const [title, disc, hand] = node.children;
  // Neither a node that is down nor one without a link has an error to show.
  const [state, blank] = error === null ? ["down", "#fff"] : alone ? ["isolated", "#bbb"] : [];
  title.textContent = `${node.dataset.label}: ${state ?? withUnit(error)}`;
  disc.setAttribute("fill", blank ?? colors[Math.round(level(error) * (colors.length - 1))]);
  hand?.setAttribute("stroke", state ? "none" : level(error) < 0.6 ? "#fff" : "#000");
  hand?.setAttribute("transform", `rotate(${(error * 180) / Math.PI})`);
}

function move(points, pairs) {
  nodes.forEach((node, index) => node.setAttribute("transform", `translate(${points[index]})`));
  lines.setAttribute("d", pairs.map(([i, j]) => `M${points[i]}L${points[j]}`).join(""));
}

function show() {
  const moment = slider.value;
  const alone = new Set(isolated[moment]);
  nodes.forEach((node, index) => paint(node, errors[moment][index], alone.has(index)));
  if (positions) move(positions[moment], links[moment] ?? []);
  readout.textContent = readouts[slider.value];
  slider.setAttribute("aria-valuetext", readouts[slider.value]);
}

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  if (slider.value === slider.max) slider.value = 0;
  button.textContent = "Pause";
  show();
  timer = setInterval(() => {
    slider.stepUp();
    show();
    if (slider.value === slider.max) pause();
  }, STEP_MILLISECONDS);
}

button.addEventListener("click", () => (timer === null ? play() : pause()));
slider.addEventListener("input", () => {
  pause();
  show();
});
show();
