// Chooses the names that fit on the screen without covering each other or a node.

const LABEL_CELL_PX = 6;
const LABEL_HEIGHT_PX = 13;
const LABEL_LETTERS = 22;
const RING_GAP_PX = 11; // clears the ring or cross on a picked node
const MOST_LABELS = 250;
const LABEL_SIDES = [[1, -1], [-1, -1], [1, 1], [-1, 1], [1.3, 0], [-1.3, 0], [0, -1.3], [0, 1.3]];

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "bold 12px sans-serif";

function shortened(name) {
  const letters = [...name];
  if (letters.length <= LABEL_LETTERS) return name;
  return `${letters.slice(0, LABEL_LETTERS / 2).join("")}…${letters.slice(1 - LABEL_LETTERS / 2).join("")}`;
}

// `wanted` ({node, name, x, y, forced}) come most important first; `dots` are the [x, y] of all nodes in view.
function placeLabels(wanted, dots, gap, width, height) {
  const columns = Math.ceil(width / LABEL_CELL_PX) + 1;
  const taken = new Uint8Array(columns * (Math.ceil(height / LABEL_CELL_PX) + 1));
  const cellsOf = (x, y, halfWidth, halfHeight) => {
    const cells = [];
    const [left, right] = [x - halfWidth, x + halfWidth].map((px) => Math.round(px / LABEL_CELL_PX));
    const [top, bottom] = [y - halfHeight, y + halfHeight].map((px) => Math.round(px / LABEL_CELL_PX));
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) cells.push(row * columns + column);
    }
    return cells;
  };
  for (const [x, y] of dots) for (const cell of cellsOf(x, y, 3, 3)) taken[cell] = 1;

  const placed = [];
  for (const { node, name, x, y, forced } of wanted.slice(0, 6 * MOST_LABELS)) {
    const text = shortened(name);
    const [halfWidth, halfHeight] = [ruler.measureText(text).width / 2 + 1, LABEL_HEIGHT_PX / 2];
    const away = forced ? RING_GAP_PX : gap;
    const offsets = LABEL_SIDES
      .map(([across, down]) => [across * away + Math.sign(across) * halfWidth, down * away + Math.sign(down) * halfHeight])
      .filter(([dx, dy]) => Math.abs(x + dx - width / 2) + halfWidth < width / 2 && Math.abs(y + dy - height / 2) + halfHeight < height / 2);
    const isFree = ([dx, dy]) => !cellsOf(x + dx, y + dy, halfWidth, halfHeight).some((cell) => taken[cell]);
    const offset = offsets.find(isFree) ?? (forced ? offsets[0] : undefined);
    if (!offset) continue;
    for (const cell of cellsOf(x + offset[0], y + offset[1], halfWidth + 3, halfHeight + 3)) taken[cell] = 1;
    if (placed.push({ node, text, dx: offset[0], dy: offset[1] }) === MOST_LABELS) break;
  }
  return placed;
}
