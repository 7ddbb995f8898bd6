// The page's state, and its controls. The open tab decides what a tap on the map does.

class App {
  constructor(data) {
    this.data = data;
    this.tab = "plan";
    this.selected = this.tapped = this.link = null;
    this.ends = [];
    this.off = new Set();
    this.map = new PlanMap(data, (node, line) => this.#tap(node, line));
    this.usePassedOnly(false);
  }

  usePassedOnly(passedOnly) {
    const passed = (src, dst) => this.data.readings[`${src} ${dst}`]?.status === "pass";
    this.passedOnly = passedOnly;
    this.graph = new Graph(this.data, passedOnly ? passed : () => true);
    this.update();
  }

  open(tab) {
    [this.tab, this.tapped] = [tab, null];
    this.update();
    document.querySelector("aside").scrollTop = 0;
    if (tab === "survey" && !byId("fit").textContent) plotRssi(this.data.survey); // Bokeh must see its size
  }

  #tap(node, line) {
    if (line === null || this.tab === "paths" || this.tab === "failures") this.pick(node);
    else this.showLink(line);
  }

  showLink(line) {
    [this.link, this.selected] = [line, null];
    this.open("node");
  }

  // `node` is null for a tap on open ground.
  pick(node, tab = this.tab) {
    const isTool = tab === "paths" || tab === "failures";
    if (node === null && isTool) return;
    [this.earlierEnds, this.earlierOff] = [this.ends, new Set(this.off)];
    if (tab === "paths") this.ends = this.ends.length === 1 && this.ends[0] !== node ? [this.ends[0], node] : [node];
    else if (tab === "failures") this.off.delete(node) || this.off.add(node);
    else [this.selected, this.link] = [node, null];
    [this.tab, this.tapped] = [isTool || node === null ? tab : "node", node];
    this.update();
    if (node !== null) document.querySelector("aside").scrollTop = 0;
  }

  // The last tap meant another node at the same spot.
  pickInstead(node) {
    if (this.tab === "paths") this.ends = this.earlierEnds;
    if (this.tab === "failures") this.off = this.earlierOff;
    this.pick(node);
  }

  startPaths(...ends) {
    this.ends = ends;
    this.open("paths");
  }

  switchAllOn() {
    this.off.clear();
    this.open("failures");
  }

  update() {
    const { tab, ends, off, data } = this;
    const hasRoute = ends.length === 2 && !ends.some((node) => off.has(node));
    this.route = hasRoute ? this.graph.disjointPaths(...ends, data.k, off) : { paths: [], cut: [] };
    this.cutOff = this.graph.cutOff(data.covered, off);
    for (const element of document.querySelectorAll("[data-tab]")) {
      element.setAttribute("aria-selected", element.dataset.tab === tab);
      byId(`${element.dataset.tab}-panel`).hidden = element.dataset.tab !== tab;
    }
    const panel = { node: this.link === null ? nodePanel : linkPanel, paths: pathsPanel, failures: failuresPanel }[tab];
    if (panel) fill(byId(`${tab}-panel`), panel(this));

    const linkView = byId("link-view")?.value ?? "kind";
    for (const item of document.querySelectorAll("[data-stroke]")) {
      item.hidden = item.dataset.stroke in STATUS_WORDS !== (linkView === "status");
    }
    for (const item of document.querySelectorAll(".when-off")) item.hidden = !off.size && !this.cutOff.length && tab !== "failures";
    const selected = tab === "paths" || tab === "failures" ? null : this.selected;
    const picked = tab === "paths" ? ends : selected === null ? [] : [selected];
    this.map.mark({ linkView, off, selected, link: tab === "node" ? this.link : null, picked, cutOff: this.cutOff, paths: tab === "paths" ? this.route.paths : [] });
  }
}

function connectSearch(app) {
  const input = document.querySelector("#find input");
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const { name } = app.data.nodes;
  const plainNames = name.map(plain);
  const matches = () => {
    const wanted = plain(input.value.trim());
    const found = wanted ? [...name.keys()].filter((node) => plainNames[node].includes(wanted)) : [];
    const unlike = (node) => (name[node] === input.value ? 0 : name[node].length);
    return found.sort((a, b) => unlike(a) - unlike(b)).slice(0, 5);
  };
  const choose = (node) => {
    input.value = "";
    input.blur();
    fill(byId("matches"));
    app.map.reveal(node);
    app.pick(node);
  };
  input.addEventListener("input", () => {
    const found = matches().map((n) => el("button", { type: "button", class: "chip", onclick: () => choose(n) }, nameOf(app, n)));
    fill(byId("matches"), found, input.value.trim() && !found.length && hint("No such node"));
  });
  byId("find").addEventListener("submit", (event) => {
    event.preventDefault();
    if (matches().length) choose(matches()[0]);
  });
}

function connectControls(app) {
  const on = (id, type, action) => byId(id)?.addEventListener(type, (event) => action(event.target));
  on("zoom-in", "click", () => app.map.view.zoom(2));
  on("zoom-out", "click", () => app.map.view.zoom(0.5));
  on("zoom-fit", "click", () => app.map.view.fitSite());
  on("print", "click", () => window.print());
  on("link-view", "change", () => app.update());
  on("passed-only", "change", (box) => app.usePassedOnly(box.checked));
  on("background", "change", (menu) => app.map.setBackground(app.data.backgrounds[menu.value]));
  for (const tab of document.querySelectorAll("[data-tab]")) tab.addEventListener("click", () => app.open(tab.dataset.tab));
  const openRow = (event) => {
    const row = !event.target.closest("button") && event.target.closest("[data-node]");
    if (!row || (event.type === "keydown" && event.key !== "Enter")) return;
    app.map.reveal(Number(row.dataset.node));
    if (app.tab === "node") return app.pick(Number(row.dataset.node));
    [app.selected, app.link] = [Number(row.dataset.node), null]; // the list stays open, for the next row
    app.update();
  };
  for (const type of ["click", "keydown"]) document.querySelector("aside").addEventListener(type, openRow);
}

const planData = JSON.parse(byId("data").textContent);
Bokeh.set_log_level("warn");
const app = new App(planData);
if (planData.survey) fill(byId("failed-links"), failedLinks(app));
connectControls(app);
connectSearch(app);
app.map.view.show();
