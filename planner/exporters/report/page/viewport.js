// The Bokeh plot under the map, and the part of the site that it shows, at one scale in x and y.

const SETTLE_MS = 120;
const THINNED_ABOVE = 3000; // of a layer with more marks, Bokeh draws a pale sample while the map moves
const CONTROLS_PX = 36; // kept clear at the bottom, for the scale and the buttons

class Viewport {
  constructor(data, onSettled, onTap) {
    this.data = data;
    this.x = new Bokeh.Range1d({ start: data.box[0], end: data.box[2] });
    this.y = new Bokeh.Range1d({ start: data.box[1], end: data.box[3] });
    this.plot = this.#newPlot();
    this.width = this.height = 0; // of the frame, in pixels
    this.isFitted = true; // until the user moves it, the view follows the window's size
    this.onSettled = onSettled;
    for (const range of [this.x, this.y]) range.change.connect(() => this.#moved());
    // Bokeh has other names for a quick second tap, wherever it lands, and for a slow one.
    for (const name of ["tap", "doubletap", "pressup"]) this.plot.on_event(name, (event) => onTap(event.x, event.y));
    this.plot.on_event("rangesupdate", () => (this.isFitted = false));
    for (const name of ["inner_width", "inner_height"]) {
      this.plot.properties[name].change.connect(() => queueMicrotask(() => this.#resized()));
    }
  }

  #newPlot() {
    const inMetres = !this.data.earthRadius;
    const zoom = new Bokeh.WheelZoomTool({ zoom_on_axis: false, speed: 1 / 400 });
    const plot = Bokeh.Plotting.figure({
      x_range: this.x,
      y_range: this.y,
      x_axis_type: inMetres ? "linear" : null,
      y_axis_type: inMetres ? "linear" : null,
      tools: [new Bokeh.PanTool(), zoom],
      toolbar_location: null,
      sizing_mode: "stretch_both",
      min_border: 0,
      outline_line_color: null,
      lod_threshold: THINNED_ABOVE,
      lod_factor: 5,
      lod_timeout: 200,
      context_menu: null,
    });
    plot.toolbar.active_scroll = zoom;
    if (!inMetres) return plot;
    plot.grid.grid_line_color = "#edf0f3";
    plot.axis.axis_line_color = plot.axis.major_tick_line_color = "#b7c0ca";
    plot.axis.minor_tick_line_color = null;
    plot.axis.major_label_text_color = "#4d5966";
    plot.axis.formatter = new Bokeh.BasicTickFormatter({ use_scientific: false });
    plot.yaxis.major_label_orientation = "vertical"; // so that the frame keeps its width as the numbers change
    return plot;
  }

  async show() {
    this.view = await Bokeh.Plotting.show(this.plot, byId("map"));
    await this.view.ready;
    this.#resized();
  }

  get unitsPerPixel() {
    return (this.x.end - this.x.start) / this.width;
  }

  // Web Mercator stretches with latitude.
  metresPerUnit(y) {
    return this.data.earthRadius ? 1 / Math.cosh(y / this.data.earthRadius) : 1;
  }

  toPixels(x, y) {
    return [(x - this.x.start) / this.unitsPerPixel, (this.y.end - y) / this.unitsPerPixel];
  }

  fitSite() {
    this.fit(this.data.box);
    this.isFitted = true;
  }

  fit([left, bottom, right, top]) {
    const room = (px) => Math.max(px * 0.95 - 24, px / 2, 1);
    const scale = Math.max((right - left) / room(this.width), (top - bottom) / room(this.height - CONTROLS_PX));
    this.look((left + right) / 2, (bottom + top - CONTROLS_PX * scale) / 2, scale);
  }

  zoom(factor) {
    this.look((this.x.start + this.x.end) / 2, (this.y.start + this.y.end) / 2, this.unitsPerPixel / factor);
  }

  look(x, y, unitsPerPixel) {
    const half = Math.max(unitsPerPixel, 1e-5) / 2;
    this.x.setv({ start: x - half * this.width, end: x + half * this.width });
    this.y.setv({ start: y - half * this.height, end: y + half * this.height });
    this.isFitted = false;
  }

  #resized() {
    const frame = this.view?.frame.bbox;
    if (!frame?.width || !frame.height || (frame.width === this.width && frame.height === this.height)) return;
    const before = this.unitsPerPixel;
    [this.width, this.height] = [frame.width, frame.height];
    byId("stage").style.setProperty("--frame-left", `${frame.left}px`);
    byId("stage").style.setProperty("--frame-bottom", `${byId("map").clientHeight - frame.bottom}px`);
    if (this.isFitted) this.fitSite();
    else this.look((this.x.start + this.x.end) / 2, (this.y.start + this.y.end) / 2, before);
    this.#moved();
  }

  #moved() {
    if (!this.width) return;
    const metresPerPixel = this.unitsPerPixel * this.metresPerUnit((this.y.start + this.y.end) / 2);
    const power = 10 ** Math.floor(Math.log10(110 * metresPerPixel));
    const length = Number(([5, 2, 1].find((step) => step * power <= 110 * metresPerPixel) * power).toPrecision(1));
    byId("scale-bar").style.width = `${length / metresPerPixel}px`;
    byId("scale-text").textContent = length >= 1000 ? `${length / 1000} km` : `${length} m`;
    byId("map").setAttribute("aria-busy", true);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.onSettled();
      byId("map").setAttribute("aria-busy", false);
    }, SETTLE_MS);
  }
}
