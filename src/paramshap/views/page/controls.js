"use strict";
// Looks the chosen combination up in the embedded grid. Data enters the page only as text.
const { parameters, outcomes, cells } = JSON.parse(document.getElementById("grid").textContent);

function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const controls = parameters.map((parameter, index) => {
  const id = `control-${index}`;
  const row = add(document.getElementById("knobs"), "div", { className: "knob" });
  add(row, "label", { htmlFor: id, textContent: parameter.name });
  const shown = add(row, "span", { hidden: !parameter.slider });
  const input = parameter.slider
    ? add(row, "input", { id, type: "range", min: 0, max: parameter.labels.length - 1 })
    : add(row, "select", { id });
  if (!parameter.slider) {
    parameter.labels.forEach((textContent, value) => add(input, "option", { textContent, value }));
  }
  input.addEventListener("input", update);
  return { ...parameter, row, shown, input };
});

function update() {
  let cell = 0;
  for (const { labels, positions, reference, row, shown, input } of controls) {
    const chosen = Number(input.value);
    cell = cell * positions.length + positions[chosen];
    shown.textContent = labels[chosen];
    input.setAttribute("aria-valuetext", labels[chosen]);
    row.classList.toggle("moved", chosen !== reference);
  }
  document.querySelectorAll("output").forEach((output, at) => (output.textContent = outcomes[cells[cell]][at]));
}

function reset() {
  for (const { input, reference } of controls) input.value = reference;
  update();
}

document.getElementById("reset").addEventListener("click", reset);
reset();
document.getElementById("controls").hidden = false;
