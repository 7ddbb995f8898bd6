// Draws the plan. Only what is in or near the view is handed to Bokeh, so a large plan stays smooth.

const MOST_LINES = 12000;
const MOST_ARROWS = 1500;
const TAP_RADIUS_PX = 24;
const LINK_TAP_PX = 10;
const INK = "#17212b";
const ALARM = "#c8102e";
const PATH_COLORS = ["#6a2fb5", "#007f8f", "#b8326f", "#4f7a00"];
const PATH_DASHES = [[], [12, 5], [3, 4], [12, 4, 3, 4], [20, 4]];
const pathLook = (i) => ({ color: PATH_COLORS[i % PATH_COLORS.length], dash: PATH_DASHES[i % PATH_DASHES.length] });

const field = (name) => ({ field: name });

class PlanMap {
  constructor(data, onTap) {
    this.data = data;
    this.view = new Viewport(data, () => this.draw(), (x, y) => onTap(...this.#tapped(x, y)));
    this.marks = { linkView: "kind", off: new Set(), cutOff: [], picked: [], paths: [], selected: null, link: null };
    this.busy = new Set(data.busyRelays);
    this.layers = {};
    this.#addGround();
    this.#addLinks();
    this.#addNodes();
  }

  #layer(name, glyph, columns, look) {
    const source = new Bokeh.ColumnDataSource({ data: Object.fromEntries(columns.map((column) => [column, []])) });
    const fields = Object.fromEntries(columns.map((column) => [column, field(column)]));
    this.layers[name] = this.view.plot[glyph]({ ...fields, ...look, source });
  }

  #set(name, columns) {
    this.layers[name].data_source.data = columns;
  }

  #addGround() {
    const { plot } = this.view;
    const picture = (id, [left, bottom, right, top], alpha) =>
      plot.image_url({ url: [byId(id).src], x: left, y: top, w: right - left, h: top - bottom, global_alpha: alpha });
    if (this.data.reliefBox) this.relief = picture("relief", this.data.reliefBox, 1);
    if (this.data.floorBox) picture("floor-plan", this.data.floorBox, 0.6);
    for (const [kind, look] of Object.entries(this.data.areas)) {
      const outlines = this.data.outlines.filter((outline) => outline.kind === kind);
      const rings = (closed, axis) => outlines.filter((o) => o.closed === closed).map((o) => o.rings.map((r) => r[axis]));
      this.#layer(kind, "multi_polygons", ["xs", "ys"], {
        fill_color: look.color, fill_alpha: look.opacity, line_color: look.color, line_dash: { value: look.dash_px },
        hatch_pattern: look.hatch || null, hatch_color: look.color, hatch_alpha: 0.4,
      });
      this.#set(kind, { xs: rings(true, "x").map((shape) => [shape]), ys: rings(true, "y").map((shape) => [shape]) });
      this.#layer(`${kind} walls`, "multi_line", ["xs", "ys"], { line_color: look.color, line_width: look.line_px });
      this.#set(`${kind} walls`, { xs: rings(false, "x").flat(), ys: rings(false, "y").flat() });
    }
  }

  #addLinks() {
    const ends = ["x0", "y0", "x1", "y1"];
    const disc = ["x", "y", "radius"];
    this.#layer("reach", "circle", disc, { fill_color: "#1f6fb2", fill_alpha: 0.07, line_color: "#1f6fb2" });
    this.#layer("stray", "circle", disc, { fill_color: "#f0731d", fill_alpha: 0.2, line_color: "#8a3b00" });
    this.#layer("load", "scatter", ["x", "y", "size"], { fill_color: this.data.loadColor, fill_alpha: 0.4, line_color: null });
    for (const [kind, look] of Object.entries(this.data.strokes)) {
      this.#layer(kind, "segment", ends, { line_color: look.color, line_dash: { value: look.dash_px } });
    }
    this.#layer("table", "segment", ends, { line_color: "#1f6fb2", line_width: 7, line_alpha: 0.3 });
    for (let i = 0; i < this.data.k; i++) {
      const { color, dash } = pathLook(i);
      this.#layer(`path ${i}`, "line", ["x", "y"], { line_color: color, line_width: 4, line_dash: dash, line_join: "round" });
    }
    this.#layer("arrows", "scatter", ["x", "y", "angle"], { marker: "triangle", size: 7, color: "#4d5966" });
  }

  #addNodes() {
    this.#layer("labels", "text", ["x", "y", "text", "x_offset", "y_offset", "text_color", "text_font_style"], {
      text_align: "center", text_baseline: "middle", text_font: "sans-serif", text_font_size: "12px",
      background_fill_color: "#ffffff", background_fill_alpha: 0.7, border_radius: 3,
    });
    for (const [kind, look] of Object.entries(this.data.markers)) {
      this.#layer(kind, "scatter", ["x", "y"], { marker: look.shape, fill_color: look.fill, line_color: look.edge });
    }
    const ring = { marker: "circle", fill_color: null, line_width: 2.5 };
    this.#layer("cutOff", "scatter", ["x", "y"], { ...ring, line_color: ALARM });
    this.#layer("picked", "scatter", ["x", "y"], { ...ring, size: 26, line_color: INK });
    this.#layer("off", "scatter", ["x", "y"], { marker: "x", size: 22, line_color: INK, line_width: 3.5 });
  }

  // `background` is {url, credit}. No tile is asked for before this is called.
  setBackground(background) {
    const { plot } = this.view;
    const others = plot.renderers.filter((renderer) => !(renderer instanceof Bokeh.TileRenderer));
    const tiles = background && new Bokeh.WMTSTileSource({ url: background.url, max_zoom: 19 });
    plot.renderers = tiles ? [new Bokeh.TileRenderer({ tile_source: tiles, alpha: 0.75 }), ...others] : others;
    if (this.relief) this.relief.visible = !tiles;
    byId("credit").textContent = background?.credit ?? "";
  }

  mark(marks) {
    Object.assign(this.marks, marks);
    this.draw();
  }

  // Brings a node into view, near enough to tell it from its neighbours.
  reveal(node) {
    const { x, y, reach } = this.data.nodes;
    const near = (3 * reach[node]) / this.view.metresPerUnit(y[node]) / Math.min(this.view.width, this.view.height);
    this.view.look(x[node], y[node], Math.min(near, this.view.unitsPerPixel));
  }

  // The nodes that the marker of `node` hides, or is hidden by.
  under(node) {
    const { x, y } = this.data.nodes;
    const apart = 5 * this.view.unitsPerPixel;
    return [...x.keys()].filter((other) => other !== node && Math.hypot(x[other] - x[node], y[other] - y[node]) < apart);
  }

  // A node or a link. Where links can be tapped, a node wins only close by.
  #tapped(x, y) {
    const line = this.data.ways && this.#nodeAt(x, y, TAP_RADIUS_PX / 2) === null ? this.#lineAt(x, y) : null;
    return [this.#nodeAt(x, y, TAP_RADIUS_PX), line];
  }

  #lineAt(atX, atY) {
    const { x0, y0, x1, y1 } = this.#segments([...this.data.lines.src.keys()]);
    let [nearest, least] = [null, LINK_TAP_PX * this.view.unitsPerPixel];
    for (const line of x0.keys()) {
      const [dx, dy, toX, toY] = [x1[line] - x0[line], y1[line] - y0[line], atX - x0[line], atY - y0[line]];
      const share = Math.min(1, Math.max(0, (toX * dx + toY * dy) / (dx * dx + dy * dy)));
      const apart = Math.hypot(toX - share * dx, toY - share * dy);
      if (apart < least) [nearest, least] = [line, apart];
    }
    return nearest;
  }

  #nodeAt(atX, atY, radiusPx) {
    const { x, y } = this.data.nodes;
    let [nearest, least] = [null, radiusPx * this.view.unitsPerPixel];
    for (const node of x.keys()) {
      const apart = Math.hypot(x[node] - atX, y[node] - atY);
      if (apart < least) [nearest, least] = [node, apart];
    }
    return nearest;
  }

  #points(nodes) {
    return { x: nodes.map((node) => this.data.nodes.x[node]), y: nodes.map((node) => this.data.nodes.y[node]) };
  }

  #segments(lines) {
    const [from, to] = ["src", "dst"].map((end) => this.#points(lines.map((line) => this.data.lines[end][line])));
    return { x0: from.x, y0: from.y, x1: to.x, y1: to.y };
  }

  draw() {
    const { view, marks } = this;
    if (!view.width) return;
    const { x, y, kind } = this.data.nodes;
    const pixels = x.map((_, node) => view.toPixels(x[node], y[node]));
    const inView = [...x.keys()].filter((node) => this.#crosses(pixels[node], pixels[node], 0));
    const near = this.#nearView([...x.keys()], (node) => [pixels[node], pixels[node]]);
    const roomy = (view.width * view.height) / 6000; // so many nodes are drawn at full size
    const shrink = (count) => Math.min(1, Math.max(0.3, (roomy / Math.max(count, 1)) ** 0.3));
    const scale = shrink(inView.length);
    for (const [name, look] of Object.entries(this.data.markers)) {
      this.#set(name, name === "mount" ? this.data.mounts : this.#points(near.filter((node) => kind[node] === name)));
      // The few that matter stay large among the many.
      const few = inView.filter((node) => kind[node] === name).length;
      const share = name === "gateway" || name === "added" ? Math.sqrt(scale * shrink(few)) : scale;
      this.#restyle(name, { size: look.size_px * share, line_width: share < 0.45 ? 0 : share });
    }
    this.#restyle("cutOff", { size: 20 * scale, line_width: 2.5 * scale });
    for (const name of ["cutOff", "picked", "off"]) this.#set(name, this.#points([...marks[name]]));
    for (let i = 0; i < this.data.k; i++) this.#set(`path ${i}`, this.#points(marks.paths[i] ?? []));
    this.#drawLinks(pixels, scale);
    this.#drawDiscs();
    this.#drawLoads(near, scale);
    this.#drawLabels(pixels, inView, scale);
  }

  #restyle(name, look) {
    this.layers[name].glyph.setv(look);
  }

  // Few marks are all kept, so that none is missing while the map moves.
  #nearView(marks, pixelsOf) {
    if (marks.length <= THINNED_ABOVE) return marks;
    const within = (spare) => marks.filter((mark) => this.#crosses(...pixelsOf(mark), spare));
    const near = within(this.view.width / 2);
    return near.length <= MOST_LINES ? near : within(0);
  }

  #crosses([x0, y0], [x1, y1], spare) {
    const { width, height } = this.view;
    return Math.max(x0, x1) >= -spare && Math.min(x0, x1) <= width + spare
      && Math.max(y0, y1) >= -spare && Math.min(y0, y1) <= height + spare;
  }

  #drawLinks(pixels, scale) {
    const { src, dst, both } = this.data.lines;
    const { off, selected, link, linkView, paths } = this.marks;
    const alive = [...src.keys()].filter((line) => !off.has(src[line]) && !off.has(dst[line]));
    let lines = this.#nearView(alive, (line) => [pixels[src[line]], pixels[dst[line]]]);
    byId("crowded").hidden = lines.length <= MOST_LINES;
    lines = lines.slice(0, MOST_LINES);
    for (const [kind, look] of Object.entries(this.data.strokes)) {
      this.#set(kind, this.#segments(lines.filter((line) => this.data.lines[linkView][line] === kind)));
      this.#restyle(kind, { line_width: look.width_px * Math.max(scale, 0.6), line_alpha: paths.length ? 0.4 : 1 });
    }
    this.#set("table", this.#segments(alive.filter((line) => line === link || src[line] === selected || dst[line] === selected)));

    const length = (line) => Math.hypot(...pixels[src[line]].map((px, axis) => px - pixels[dst[line]][axis]));
    const oneWay = lines.filter((line) => !both[line] && length(line) > 24).slice(0, MOST_ARROWS);
    const { x0, y0, x1, y1 } = this.#segments(oneWay);
    this.#set("arrows", {
      x: x0.map((start, i) => start + 0.6 * (x1[i] - start)),
      y: y0.map((start, i) => start + 0.6 * (y1[i] - start)),
      angle: x0.map((_, i) => Math.atan2(y1[i] - y0[i], x1[i] - x0[i]) - Math.PI / 2),
    });
  }

  #drawDiscs() {
    const { selected } = this.marks;
    const radii = { reach: this.data.nodes.reach[selected], stray: this.data.relays[selected]?.stray };
    for (const [name, radius] of Object.entries(radii)) {
      const at = this.#points(radius ? [selected] : []);
      this.#set(name, { ...at, radius: at.y.map((y) => radius / this.view.metresPerUnit(y)) });
    }
  }

  // The halo's area grows with the nodes that route through the relay.
  #drawLoads(near, scale) {
    const { load } = this.data.nodes;
    const relays = near.filter((node) => this.busy.has(node));
    const most = load[this.data.busyRelays[0]];
    this.#set("load", { ...this.#points(relays), size: relays.map((node) => scale * (10 + 30 * Math.sqrt(load[node] / most))) });
  }

  #drawLabels(pixels, inView, scale) {
    const { name, kind, load } = this.data.nodes;
    const caption = (node) => (this.busy.has(node) ? `${name[node]} (${load[node]})` : name[node]);
    const forced = new Set([...this.marks.picked, ...this.marks.off]);
    const onPath = new Set(this.marks.paths.flat());
    const rank = (n) => (forced.has(n) ? 0 : onPath.has(n) ? 1 : kind[n] === "gateway" ? 2 : kind[n] === "added" ? 3 : 4);
    const wanted = inView
      .filter((node) => rank(node) < (scale > 0.64 ? 5 : scale > 0.35 ? 4 : 3))
      .sort((a, b) => rank(a) - rank(b))
      .map((node) => ({ node, name: caption(node), x: pixels[node][0], y: pixels[node][1], forced: forced.has(node) }));
    const dots = inView.map((node) => pixels[node]);
    const labels = placeLabels(wanted, dots, 3 + 3 * scale, this.view.width, this.view.height);
    this.#set("labels", {
      ...this.#points(labels.map((label) => label.node)),
      text: labels.map((label) => label.text),
      x_offset: labels.map((label) => label.dx),
      y_offset: labels.map((label) => label.dy),
      text_color: labels.map((label) => (kind[label.node] === "added" ? "#8a3b00" : INK)),
      text_font_style: labels.map((label) => (rank(label.node) < 4 ? "bold" : "normal")),
    });
  }
}
