// The buttons are listed, so that none can appear that would send the data elsewhere.
const config = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

async function drawCharts() {
  for (const chart of document.querySelectorAll(".chart")) {
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    delete layout.height; // The element has it, and Plotly follows a resize only without one.
    await Plotly.newPlot(chart, data, layout, config);
    await new Promise((resume) => setTimeout(resume)); // Show each chart before starting the next.
  }
  document.body.dataset.drawn = "";
}

drawCharts();
