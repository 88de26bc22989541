"use strict";

// No toolbar: it would cover the legends. Drag to zoom and double-click to reset still work.
const PLOT_CONFIG = { responsive: true, displayModeBar: false, showTips: false };
const TOUCH = matchMedia("(pointer: coarse)").matches;

/** Return the JSON that the template put in an element's own script. */
const dataOf = (element) => JSON.parse(element.querySelector(":scope > script").textContent);

/** Draw one chart, and return a promise that it is on the screen. */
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
  const details = chart.closest("details");
  const plot = chart.querySelector(".plot");
  details.addEventListener("toggle", () => {
    if (!details.open) return;
    if (plot.data) Plotly.Plots.resize(plot);
    else drawChart(chart).then(() => chart.dispatchEvent(new Event("drawn")));
  });
}
