// Paths and cuts over the table links. `relayplan paths` and `verify --without` answer the same questions.

class Graph {
  // `works(src, dst)` says whether one direction of a link counts.
  constructor(data, works) {
    const { src, dst, both, kind } = data.lines;
    this.out = data.nodes.name.map(() => []);
    this.in = data.nodes.name.map(() => []);
    for (let line = 0; line < src.length; line++) {
      if (kind[line] === "broken") continue;
      const [a, b] = [src[line], dst[line]];
      const [forth, back] = [works(a, b), both[line] && works(b, a)];
      if (data.twoWay && !(forth && back)) continue;
      if (forth) this.#add(a, b);
      if (back) this.#add(b, a);
    }
  }

  #add(src, dst) {
    this.out[src].push(dst);
    this.in[dst].push(src);
  }

  // Up to `most` paths that share only their ends, shortest first; if fewer, `cut` shows why.
  // This is a maximum flow in which node v is two vertices: 2v is its way in, and 2v + 1 its way out.
  disjointPaths(source, target, most, off) {
    const next = new Map(); // of each inner node on a path
    const previous = new Map();
    const starts = new Set();
    let reached;
    while (starts.size < most) {
      reached = this.#search(source, target, off, starts, previous);
      if (!reached.has(2 * target)) break;
      const steps = [];
      for (let to = 2 * target; to !== 2 * source + 1; to = reached.get(to)) steps.push([reached.get(to), to]);
      const hops = steps.filter(([from, to]) => from >> 1 !== to >> 1);
      for (const [from, to] of hops.filter(([from]) => from % 2 === 0)) {
        next.delete(to >> 1); // a step against the flow cancels it
        previous.delete(from >> 1);
      }
      for (const [from, to] of hops.filter(([from]) => from % 2 === 1)) {
        if (from >> 1 === source) starts.add(to >> 1);
        else next.set(from >> 1, to >> 1);
        if (to >> 1 !== target) previous.set(to >> 1, from >> 1);
      }
    }
    const paths = [...starts].map((node) => {
      const path = [source, node];
      while (node !== target) path.push((node = next.get(node)));
      return path;
    });
    paths.sort((a, b) => a.length - b.length);
    const isCut = (node) => reached.has(2 * node) && !reached.has(2 * node + 1);
    return { paths, cut: paths.length < most ? [...previous.keys()].filter(isCut) : [] };
  }

  // Breadth first through what the paths so far leave free; gives each vertex's predecessor.
  #search(source, target, off, starts, previous) {
    const reached = new Map([[2 * source + 1, -1], [2 * source, -1]]);
    const queue = [2 * source + 1];
    for (const vertex of queue) {
      const node = vertex >> 1;
      const visit = (other) => {
        if (reached.has(other)) return;
        reached.set(other, vertex);
        queue.push(other);
      };
      if (node === target) break;
      if (vertex % 2 === 0) {
        visit(previous.has(node) ? 2 * previous.get(node) + 1 : vertex + 1);
        continue;
      }
      for (const other of this.out[node]) {
        const directIsUsed = node === source && other === target && starts.has(target);
        if (!off.has(other) && !directIsUsed) visit(2 * other);
      }
      if (previous.has(node)) visit(vertex - 1);
    }
    return reached;
  }

  // The `covered` nodes outside the largest group of them that can all reach each other.
  cutOff(covered, off) {
    const group = this.#groups(off);
    const alive = covered.filter((node) => !off.has(node));
    const sizes = new Int32Array(group.length);
    for (const node of alive) sizes[group[node]]++;
    const largest = alive.reduce((best, node) => (sizes[group[node]] > sizes[group[best]] ? node : best), alive[0]);
    return alive.filter((node) => group[node] !== group[largest]);
  }

  // The nodes that have a route to one of `targets`.
  reaching(targets, off) {
    const found = new Set(targets.filter((node) => !off.has(node)));
    for (const node of found) for (const other of this.in[node]) if (!off.has(other)) found.add(other);
    return found;
  }

  // Strongly connected components, after Kosaraju, without recursion.
  #groups(off) {
    const count = this.out.length;
    const [finished, seen, tried] = [[], new Set(off), new Int32Array(count)];
    for (let root = 0; root < count; root++) {
      const stack = seen.has(root) ? [] : [root];
      while (stack.length) {
        const node = stack.at(-1);
        seen.add(node);
        const other = this.out[node][tried[node]++];
        if (other === undefined) finished.push(stack.pop());
        else if (!seen.has(other)) stack.push(other);
      }
    }
    const group = new Int32Array(count).fill(-1);
    for (const root of finished.reverse()) {
      const stack = [root];
      while (stack.length) {
        const node = stack.pop();
        if (group[node] >= 0 || off.has(node)) continue;
        group[node] = root;
        stack.push(...this.in[node]);
      }
    }
    return group;
  }
}
