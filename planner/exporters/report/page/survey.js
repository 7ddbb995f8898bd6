// RSSI against distance, with the fitted path loss.

const MOST_POINTS = 5000; // of each kind
const POINT_LOOKS = {
  other: { legend_label: "Not in a table", marker: "circle", size: 3, color: "#aab4bf" },
  "not-measured": { legend_label: "Too few packets", marker: "square", size: 5, line_color: "#4d5966", fill_color: null },
  pass: { legend_label: "Passed", marker: "circle", size: 5, color: "#00806a" },
  fail: { legend_label: "Failed", marker: "x", size: 8, line_width: 2, color: "#c8102e" },
};

function plotRssi({ points, fit }) {
  const distances = Object.values(points).flatMap((group) => group.x);
  byId("rssi").hidden = !distances.length;
  byId("fit").textContent = fit
    ? `Fit: ${fit.rssi1m.toFixed(1)} dBm at 1 m, exponent ${fit.exponent.toFixed(2)}, σ ${fit.sigma.toFixed(1)} dB (the band).`
    : distances.length ? "These readings are too few, or too alike in distance, for a fit." : "The links file gives no RSSI.";
  if (!distances.length) return;

  const ends = [distances.reduce((a, b) => Math.min(a, b)) / 1.15, distances.reduce((a, b) => Math.max(a, b)) * 1.15];
  const plot = Bokeh.Plotting.figure({
    x_range: ends, x_axis_type: "log", x_axis_label: "Distance (m)", y_axis_label: "RSSI (dBm)",
    tools: [], toolbar_location: null, sizing_mode: "stretch_both", context_menu: null,
  });
  plot.axis.axis_label_text_font_style = "normal";
  const steps = ends[1] / ends[0] > 300 ? [1] : ends[1] / ends[0] > 6 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
  const ticks = [1e-3, 0.01, 0.1, 1, 10, 100, 1e3, 1e4, 1e5].flatMap((power) => steps.map((step) => step * power));
  plot.xaxis.ticker = plot.xgrid.ticker = new Bokeh.FixedTicker({ ticks });
  plot.xaxis.formatter = new Bokeh.BasicTickFormatter({ use_scientific: false });
  const law = (offset) => ends.map((distance) => fit.rssi1m - 10 * fit.exponent * Math.log10(distance) + offset);
  if (fit) plot.varea({ x: ends, y1: law(-fit.sigma), y2: law(fit.sigma), fill_color: INK, fill_alpha: 0.08 });
  for (const [kind, look] of Object.entries(POINT_LOOKS).filter(([kind]) => points[kind])) {
    const stride = Math.ceil(points[kind].x.length / MOST_POINTS);
    const [x, y] = ["x", "y"].map((axis) => points[kind][axis].filter((_, i) => i % stride === 0));
    plot.scatter({ x, y, ...look });
  }
  if (fit) plot.line({ x: ends, y: law(0), line_color: INK, line_width: 2 });
  plot.legend.setv({ label_text_font_size: "11px", padding: 3, margin: 4, spacing: 0, label_height: 14, glyph_height: 14 });
  Bokeh.Plotting.show(plot, byId("rssi"));
}
