// What the side panel says. Each function takes the app, and gives the panel's children.

const MOST_CHIPS = 60;
const STATUS_WORDS = { pass: "passed", fail: "failed", "not-measured": "not measured" };

const hint = (text) => el("p", { class: "hint" }, text);
const verdict = (good, text) => el("p", { class: `verdict ${good ? "good" : "bad"}` }, text);
const button = (text, onclick) => el("button", { onclick }, text);
const nameOf = (app, node) => el("bdi", {}, app.data.nodes.name[node]);

function chips(app, name, nodes, onclick = (node) => app.map.reveal(node), most = MOST_CHIPS) {
  const shown = nodes.slice(0, most).map((n) => el("button", { class: "chip", onclick: () => onclick(n) }, nameOf(app, n)));
  const more = nodes.length > most && hint(`and ${(nodes.length - most).toLocaleString("en")} more`);
  return el("div", { class: `row ${name}` }, shown, more);
}

// Nodes that share a spot cannot be told apart by tapping.
function alsoHere(app) {
  const hidden = app.tapped === null ? [] : app.map.under(app.tapped);
  if (!hidden.length) return [];
  return [hint("Also at this spot:"), chips(app, "also-here", hidden, (node) => app.pickInstead(node))];
}

function readingOf(app, src, dst, arrow) {
  const reading = app.data.readings[`${src} ${dst}`];
  if (!reading) return null;
  const parts = [STATUS_WORDS[reading.status]];
  if (reading.pdr !== null) parts.push(`${Math.round(reading.pdr * 100)}%`);
  if (reading.rssi_dbm !== null) parts.push(`${Math.round(reading.rssi_dbm)} dBm`);
  return el("small", { class: reading.status === "fail" ? "bad" : "hint" }, `${arrow} ${parts.join(", ")}`);
}

function linkTable(headings, rows) {
  const head = el("thead", {}, el("tr", {}, headings.map((heading) => el("th", {}, heading))));
  return el("table", { class: "links" }, head, el("tbody", {}, rows));
}

function neighbourRows(app, node) {
  const { src, dst, both, length, slack, kind } = app.data.lines;
  const { ways } = app.data;
  const lines = [...src.keys()].filter((line) => src[line] === node || dst[line] === node);
  return lines.sort((a, b) => length[a] - length[b]).map((line) => {
    const other = src[line] + dst[line] - node;
    const remark = kind[line] !== "link" && el("small", { class: "hint" }, { tight: "tight", proven: "measured good", broken: "cannot work" }[kind[line]]);
    return el("tr", { "data-node": other, tabindex: 0 },
      el("th", {}, nameOf(app, other), readingOf(app, node, other, "→"), readingOf(app, other, node, "←")),
      el("td", {}, both[line] ? "⇄ both" : src[line] === node ? "→ sends" : "← hears"),
      el("td", {}, metres(length[line])),
      el("td", {}, ways ? button(decibels(marginOf(ways, line)), () => app.showLink(line)) : metres(slack[line]), remark));
  });
}

function nodePanel(app) {
  const node = app.selected;
  if (node === null) return [hint("Tap a node on the map, or find it by name.")];
  const { kind, place, address, height, range, reach, device, load, routes, spare, visit, name } = app.data.nodes;
  const relay = app.data.relays[node];
  const facts = {
    Position: place[node],
    Visit: visit[node],
    "To get there": relay?.directions,
    Antenna: height[node] && `${height[node]} m above the ground`,
    Mount: relay?.mount,
    "May stray": relay && relay.stray !== null && `${relay.stray} m`,
    Range: `${metres(range[node])}${app.data.ways ? " on a clear path" : ""}; ${metres(reach[node])} after the margin (the circle)`,
    "Routes via": routes[node].map((hop) => name[hop]).join(" or "),
    "Spare neighbours": spare[node].map((other) => name[other]).join(", "),
    Carries: `the packets of ${counted(load[node], "other node")}, while none has failed`,
    Address: String(address[node]),
    Device: device[node],
  };
  const rows = neighbourRows(app, node);
  return [
    el("h2", {}, nameOf(app, node), " ", el("small", {}, app.data.markers[kind[node]].label)),
    ...alsoHere(app),
    el("dl", {}, Object.entries(facts).map(([term, text]) => text && el("div", {}, el("dt", {}, term), el("dd", {}, text)))),
    el("div", { class: "row" },
      button("Paths from here", () => app.startPaths(node)),
      button(app.off.has(node) ? "Switch on" : "Switch off", () => app.pick(node, "failures"))),
    rows.length ? linkTable([counted(rows.length, "neighbour"), "Way", "Length", app.data.ways ? "Margin" : "Slack"], rows) : hint("Its table is empty."),
  ];
}

function pathKey(i) {
  const { color, dash } = pathLook(i);
  const key = el("canvas", { class: "path-key", width: 44, height: 10 });
  const pen = Object.assign(key.getContext("2d"), { strokeStyle: color, lineWidth: 4 });
  pen.setLineDash(dash);
  pen.stroke(new Path2D("M0 5h44"));
  return key;
}

function pathsPanel(app) {
  const [from, to] = app.ends;
  if (from === undefined) return [hint("Tap two nodes to see the paths between them that share no other node.")];
  if (to === undefined) return [el("h2", {}, "From ", nameOf(app, from)), ...alsoHere(app), hint("Now tap the other end.")];
  const { paths, cut } = app.route;
  const { k, covered } = app.data;
  const parts = [
    el("div", { class: "title-row" },
      el("h2", {}, nameOf(app, from), " → ", nameOf(app, to)),
      button("Reverse", () => app.startPaths(to, from))),
    ...alsoHere(app),
    verdict(paths.length >= k, paths.length ? counted(paths.length, "disjoint path") : "No path"),
    app.off.size > 0 && hint(`With ${counted(app.off.size, "node")} switched off.`),
    app.passedOnly && hint("Over the links that passed the survey."),
    !(covered.includes(from) && covered.includes(to)) && hint("This plan's guarantee does not cover relays."),
  ];
  paths.forEach((path, i) => parts.push(
    el("h3", {}, pathKey(i), `Path ${i + 1}: ${counted(path.length - 1, "hop")}`),
    chips(app, "path", path, undefined, Infinity)));
  if (cut.length) {
    const direct = paths[0].length === 2 ? ", and their direct link," : "";
    parts.push(el("h3", {}, `Losing these${direct} would part them`), chips(app, "cut", cut));
  }
  return parts;
}

function failuresPanel(app) {
  const { off, cutOff, data } = app;
  if (!off.size && !cutOff.length) return [hint("Tap nodes to switch them off, and see who is cut off. Tap again to switch on.")];
  const ofKind = (kind) => [...data.nodes.kind.keys()].filter((node) => data.nodes.kind[node] === kind);
  const gateways = ofKind("gateway");
  const served = app.graph.reaching(gateways, off);
  const unserved = gateways.length ? ofKind("sensor").filter((node) => !served.has(node) && !off.has(node)) : [];
  return [
    verdict(!cutOff.length, cutOff.length ? `${counted(cutOff.length, "node")} cut off from the rest` : "No node is cut off"),
    unserved.length > 0 && el("p", { class: "bad" }, `${counted(unserved.length, "sensor")} cannot reach a gateway.`),
    app.passedOnly && hint("Over the links that passed the survey."),
    off.size > 0 && el("div", { class: "title-row" },
      el("h3", {}, `Switched off: ${off.size}`), button("Switch all on", () => app.switchAllOn())),
    chips(app, "off", [...off], (node) => app.pick(node)),
    ...alsoHere(app),
    cutOff.length > 0 && el("h3", {}, "Cut off"),
    chips(app, "cut-off", cutOff),
  ];
}

function failedLinks(app) {
  const failed = Object.keys(app.data.readings).filter((key) => app.data.readings[key].status === "fail");
  const rows = failed.slice(0, 200).map((key) => {
    const [src, dst] = key.split(" ").map(Number);
    return el("tr", { "data-node": src, tabindex: 0 },
      el("th", {}, nameOf(app, src), " → ", nameOf(app, dst)), el("td", {}, readingOf(app, src, dst, "")));
  });
  const more = failed.length > rows.length && hint("`relayplan validate` lists them all.");
  return [rows.length > 0 && linkTable(["Failed links", ""], rows), more];
}
