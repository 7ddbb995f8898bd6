// One link on terrain or between walls: its profile or its walls, and its budget line by line.

const PROFILE = { width: 340, height: 190, left: 46, right: 8, top: 10, bottom: 22 };

const decibels = (value) => (value === null ? "not known" : `${value.toFixed(1).replace("-", "−")} dB`);

// null where a part of the loss is not known.
function marginOf(ways, line) {
  const losses = Object.values(ways.losses).map((each) => each[line]);
  return losses.includes(null) ? null : losses.reduce((left, loss) => left - loss, ways.allowed[line]);
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, ...children);
}

function profileFigure({ ground, cover, ends, fresnel, says }, length) {
  const { width, height, left, right, top, bottom } = PROFILE;
  const shares = ground.map((_, i) => i / (ground.length - 1));
  const zone = (side) => shares.map((t) => ends[0] + t * (ends[1] - ends[0]) + 2 * side * fresnel * Math.sqrt(t * (1 - t)));
  const [low, high] = [Math.min(...ground, ...zone(-1)), Math.max(...(cover ?? ground), ...zone(1))];
  const x = (t) => left + t * (width - left - right);
  const y = (level) => top + ((high - level) / (high - low)) * (height - top - bottom - 6);
  const points = (levels) => levels.map((level, i) => `${x(shares[i]).toFixed(1)},${y(level).toFixed(1)}`);
  const area = (name, levels, color) =>
    svg("polygon", { class: name, fill: color, points: [`${x(0)},${height - bottom}`, ...points(levels), `${x(1)},${height - bottom}`].join(" ") });
  const label = (atX, atY, anchor, text) => svg("text", { x: atX, y: atY, "text-anchor": anchor, "font-size": 11, fill: "#4d5966" }, text);
  const masts = `M${x(0)} ${y(ground[0])}V${y(ends[0])}L${x(1)} ${y(ends[1])}V${y(ground.at(-1))}`;
  const level = (value) => `${value.toFixed(high - low < 10 ? 1 : 0)} m`;
  return svg("svg", { id: "profile", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": says },
    cover && area("cover", cover, "#8a9a8c"),
    area("ground", ground, "#c9b48f"),
    svg("polygon", { class: "fresnel", points: [...points(zone(1)), ...points(zone(-1)).reverse()].join(" "), fill: "#1f6fb2", "fill-opacity": 0.2 }),
    svg("path", { d: masts, fill: "none", stroke: INK, "stroke-width": 1.2 }),
    label(left - 4, y(high) + 4, "end", level(high)),
    label(left - 4, y(low) + 4, "end", level(low)),
    label(x(0), height - 6, "start", "0"),
    label(x(1), height - 6, "end", metres(length)));
}

function linkPanel(app) {
  const { link: line, data: { ways, lines } } = app;
  const [profile, margin] = [ways.profiles[line], marginOf(ways, line)];
  const row = (name, value, attributes = {}) => el("tr", attributes, el("th", {}, name), el("td", {}, value));
  const walls = ways.walls[line].map(([at, material, loss]) =>
    row(el("small", { class: "hint" }, `${material}, at ${metres(at)}`), el("small", { class: "hint" }, decibels(loss)), { class: "wall" }));
  const losses = Object.entries(ways.losses)
    .filter(([, each]) => each[line] !== 0)
    .flatMap(([cause, each]) => [row(cause, decibels(each[line] && -each[line])), ...(cause === "walls" ? walls : [])]);
  return [
    el("h2", {}, nameOf(app, lines.src[line]), lines.both[line] ? " ⇄ " : " → ", nameOf(app, lines.dst[line])),
    verdict(lines.kind[line] !== "broken", `Link margin ${decibels(margin)}; the guarantee wants ${decibels(ways.wanted)}`),
    profile && profileFigure(profile, lines.length[line]),
    profile && hint(`The blue band is the first Fresnel zone: ${profile.says}.`),
    linkTable([`Budget over ${metres(lines.length[line])}`, ""], [
      row("the radios can bear", decibels(ways.allowed[line])), ...losses, row("link margin", decibels(margin)),
    ]),
    chips(app, "ends", [lines.src[line], lines.dst[line]], (node) => app.pick(node)),
  ];
}
