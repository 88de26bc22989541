"use strict";

// No toolbar: it would cover the legends. Drag to zoom and double-click to reset still work.
const PLOT_CONFIG = { responsive: true, displayModeBar: false, showTips: false };
const TOUCH = matchMedia("(pointer: coarse)").matches;

const dataOf = (element) => JSON.parse(element.querySelector(":scope > script").textContent);

function drawChart(chart) {
  const { data, layout } = dataOf(chart);
  const plot = chart.querySelector(".plot");
  // A responsive plot takes its size from its element.
  plot.style.height = `${layout.height ?? 320}px`;
  delete layout.height;
  if (TOUCH) layout.dragmode = false; // a finger on a chart must still scroll the page
  return Plotly.newPlot(plot, data, layout, PLOT_CONFIG);
}

// A folded chart may have thousands of bars, so it is drawn only once it is opened.
const chartsDrawn = Promise.all([...document.querySelectorAll(".chart:not(details *)")].map(drawChart));

for (const chart of document.querySelectorAll("details .chart")) {
  const [details, plot] = [chart.closest("details"), chart.querySelector(".plot")];
  details.addEventListener("toggle", () => {
    if (details.open && plot.data) Plotly.Plots.resize(plot);
    else if (details.open) drawChart(chart).then(() => chart.dispatchEvent(new Event("drawn")));
  });
}
