// Each figure carries its rows, and is drawn by the specification of its kind. Each view waits in a template.
const specifications = JSON.parse(document.getElementById("specifications").textContent);
const options = {
  renderer: "svg",
  actions: false,
  config: {
    font: "system-ui, sans-serif",
    axis: {labelFontSize: 12, titleFontSize: 12, titleFontWeight: "normal", gridColor: "#edf0f3", labelLimit: 140},
    axisX: {labelSeparation: 6},
    legend: {disable: true},
  },
};
// The form that the reader last chose for each kind of chart, which then holds for other views too.
const chosenForms = {};
const drawings = new WeakMap();

async function erase(figure) {
  (await drawings.get(figure))?.finalize();
}

function draw(figure, specification) {
  const columns = Object.entries(JSON.parse(figure.querySelector("script").textContent));
  const rows = columns[0][1].map((_, row) => Object.fromEntries(columns.map(([name, values]) => [name, values[row]])));
  const filled = {...specification, datasets: {rows}, autosize: {type: "fit-x", contains: "padding"}};
  erase(figure);
  drawings.set(figure, vegaEmbed(figure.querySelector(".chart"), filled, options));
}

function setUpFigure(figure) {
  const kind = figure.dataset.kind, forms = specifications[kind], names = Object.keys(forms);
  const choice = document.createElement("select");
  choice.append(...names.map((name) => new Option(name, name, false, name === chosenForms[kind])));
  choice.ariaLabel = "form of the chart";
  choice.onchange = () => draw(figure, forms[chosenForms[kind] = choice.value]);
  if (names.length > 1) figure.querySelector(".head").append(choice);
  draw(figure, forms[choice.value]);
}

function setUpPicker(picker) {
  const choice = picker.querySelector("select"), search = picker.querySelector("input");
  const view = picker.querySelector(".view"), allOptions = [...choice.options];
  const templates = new Map([...picker.querySelectorAll("template")].map((each) => [each.dataset.label, each]));
  const show = () => {
    view.querySelectorAll("figure").forEach(erase);
    view.replaceChildren(templates.get(choice.value)?.content.cloneNode(true) ?? "Nothing has that name.");
    view.querySelectorAll("figure").forEach(setUpFigure);
  };
  const offer = (text) => choice.replaceChildren(...allOptions.filter((each) => each.text.toLowerCase().includes(text)));
  choice.onchange = show;
  search?.addEventListener("input", () => {
    offer(search.value.toLowerCase());
    show();
  });
  for (const link of document.querySelectorAll(`a[data-view="${picker.dataset.views}"]`)) {
    if (!templates.has(link.textContent)) {
      link.replaceWith(link.textContent);
      continue;
    }
    link.onclick = (event) => {
      event.preventDefault();
      if (search) search.value = "";
      offer("");
      choice.value = link.textContent;
      show();
      picker.scrollIntoView();
    };
  }
  show();
}

document.querySelectorAll("figure").forEach(setUpFigure);
document.querySelectorAll(".picker").forEach(setUpPicker);
