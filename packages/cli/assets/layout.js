import dagre from '@dagrejs/dagre';

const NODE_HEIGHT = 28;
const GAP = 10;
const PADDING = 14;
const TITLE = 26;

// Dagre's time grows steeply with the ranks that edges cross, and a very tall rank cannot be read.
const MOST_WORK = 1200;
const TALLEST_RANK = 45;

/**
 * Places nodes (`{ id, group, width }`) so that a service stands left of what it needs.
 * Gives each node's top left corner, a box for each group, and a route for the edges that have one.
 */
export function layOut(nodes, edges) {
  const groups = new Map();
  for (const node of nodes) {
    if (!groups.has(node.group)) groups.set(node.group, { nodes: [], edges: [] });
    groups.get(node.group).nodes.push(node);
  }
  const groupOf = new Map(nodes.map((node) => [node.id, node.group]));
  for (const edge of edges) {
    if (groupOf.get(edge.from) === groupOf.get(edge.to)) groups.get(groupOf.get(edge.from)).edges.push(edge);
  }
  if (nodes.length <= 30 && suitsDagre(nodes, edges)) return layered(nodes, edges, [...groups.keys()]);

  const blocks = [...groups].map(([group, members]) => ({ group, ...block(members.nodes, members.edges) }));
  const between = edges.map((edge) => [groupOf.get(edge.from), groupOf.get(edge.to)]);
  return assemble(arrange(blocks, between));
}

/** The length of the longest chain of dependants above each node. Nodes on a cycle keep what they had reached. */
function depths(nodes, edges) {
  const state = new Map(nodes.map((node) => [node.id, { depth: 0, waiting: 0, needs: [] }]));
  for (const { from, to } of edges) {
    state.get(from).needs.push(state.get(to));
    state.get(to).waiting++;
  }
  const ready = [...state.values()].filter((node) => node.waiting === 0);
  for (const node of ready) {
    for (const need of node.needs) {
      need.depth = Math.max(need.depth, node.depth + 1);
      if (--need.waiting === 0) ready.push(need);
    }
  }
  return new Map([...state].map(([id, { depth }]) => [id, depth]));
}

function suitsDagre(nodes, edges) {
  const depth = depths(nodes, edges);
  const ranks = [];
  for (const rank of depth.values()) ranks[rank] = (ranks[rank] ?? 0) + 1;
  const crossed = edges.reduce((sum, { from, to }) => sum + Math.abs(depth.get(to) - depth.get(from)), 0);
  return (
    nodes.length <= 200 &&
    edges.length <= 400 &&
    crossed <= MOST_WORK &&
    ranks.length <= 30 &&
    ranks.every((size) => size <= TALLEST_RANK)
  );
}

// Dagre keys plain objects by id, so it sees numbers only, never the names of services.
function layered(nodes, edges, groups = []) {
  const graph = new dagre.graphlib.Graph({ compound: groups.length > 0, multigraph: true });
  const margin = groups.length > 0 ? TITLE : 0;
  graph.setGraph({ rankdir: 'LR', nodesep: GAP + margin, edgesep: 6 + margin, ranksep: 64 });
  groups.forEach((_, index) => graph.setNode(`g${index}`, {}));
  for (const node of nodes) {
    graph.setNode(`n${node.id}`, { width: node.width, height: NODE_HEIGHT });
    if (groups.length > 0) graph.setParent(`n${node.id}`, `g${groups.indexOf(node.group)}`);
  }
  const routed = edges.filter((edge) => edge.from !== edge.to);
  routed.forEach((edge, index) => graph.setEdge(`n${edge.from}`, `n${edge.to}`, {}, `e${index}`));
  dagre.layout(graph);

  const corner = ({ x, y, width, height }) => ({ x: x - width / 2, y: y - height / 2, width, height });
  const places = new Map(nodes.map((node) => [node.id, corner(graph.node(`n${node.id}`))]));
  const boxes = groups.map((group) => {
    const inner = bounds(nodes.filter((node) => node.group === group).map((node) => places.get(node.id)));
    return { group, ...framed(inner) };
  });
  const route = (edge, index) => graph.edge(`n${edge.from}`, `n${edge.to}`, `e${index}`).points;
  return { places, boxes, routes: new Map(routed.map((edge, index) => [edge, route(edge, index)])) };
}

/** One group: the connected services in layers, and below them the rest in columns. */
function block(nodes, edges) {
  const ends = new Set(edges.flatMap((edge) => [edge.from, edge.to]));
  const connected = nodes.filter((node) => ends.has(node.id));
  const fits = connected.length > 0 && suitsDagre(connected, edges);
  const { places, routes } = fits ? layered(connected, edges) : { places: new Map(), routes: new Map() };

  const depth = depths(nodes, edges);
  const rest = nodes.filter((node) => !places.has(node.id));
  rest.sort((a, b) => depth.get(a.id) - depth.get(b.id));
  const drawn = () => [...places.values(), ...[...routes.values()].flat()];
  const above = bounds(drawn());
  const columns = Math.max(Math.floor(above.width / 190), Math.round(Math.sqrt(rest.length / 4)), 1);
  const rows = Math.ceil(rest.length / columns);
  const top = fits ? above.y + above.height + GAP : 0;
  for (let start = 0, x = above.x; start < rest.length; start += rows) {
    const column = rest.slice(start, start + rows);
    column.forEach(({ id, width }, row) => {
      places.set(id, { x, y: top + row * (NODE_HEIGHT + GAP), width, height: NODE_HEIGHT });
    });
    x += Math.max(...column.map((node) => node.width)) + 3 * GAP;
  }
  return { places, routes, frame: framed(bounds(drawn())) };
}

/** Packs the blocks into columns of about a screen's proportions, dependants before what they need. */
function arrange(blocks, between) {
  // Modules often need each other, so they have no ranks. What counts is the share of their edges that come in.
  const links = new Map(blocks.map(({ group }) => [group, { incoming: 0, all: 1 }]));
  for (const [from, to] of between.filter(([from, to]) => from !== to)) {
    links.get(from).all++;
    links.get(to).all++;
    links.get(to).incoming++;
  }
  const share = ({ group }) => links.get(group).incoming / links.get(group).all;
  const ordered = blocks.toSorted((a, b) => share(a) - share(b));
  const tallest = Math.max(...blocks.map(({ frame }) => frame.height));
  const area = blocks.reduce((sum, { frame }) => sum + frame.width * frame.height, 0);
  const least = Math.max(tallest, Math.sqrt(area / 2));

  const packings = [1, 1.15, 1.3, 1.5, 1.75, 2, 2.5].map((stretch) => pack(ordered, least * stretch));
  const screensNeeded = (packing) => {
    const { width, height } = bounds(packing.map(({ frame, x, y }) => ({ ...frame, x, y })));
    return Math.max(width / 1.5, height);
  };
  return packings.reduce((best, next) => (screensNeeded(next) < screensNeeded(best) ? next : best));
}

function pack(blocks, height) {
  const space = 2 * PADDING;
  let [x, y, width] = [0, 0, 0];
  return blocks.map((block) => {
    if (y > 0 && y + block.frame.height > height) [x, y, width] = [x + width + 2 * space, 0, 0];
    const placed = { ...block, x, y };
    y += block.frame.height + space;
    width = Math.max(width, block.frame.width);
    return placed;
  });
}

function assemble(blocks) {
  const whole = { places: new Map(), boxes: [], routes: new Map() };
  for (const { group, places, routes, frame, x, y } of blocks) {
    const moved = (point) => ({ ...point, x: point.x + x - frame.x, y: point.y + y - frame.y });
    for (const [id, place] of places) whole.places.set(id, moved(place));
    for (const [edge, points] of routes) whole.routes.set(edge, points.map(moved));
    whole.boxes.push({ group, ...moved(frame) });
  }
  return whole;
}

function framed({ x, y, width, height }) {
  return { x: x - PADDING, y: y - TITLE, width: width + 2 * PADDING, height: height + TITLE + PADDING };
}

/** The smallest rectangle around some rectangles and points. */
export function bounds(shapes) {
  if (shapes.length === 0) return { x: 0, y: 0, width: 0, height: 0 };
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { x, y, width = 0, height = 0 } of shapes) {
    [left, top] = [Math.min(left, x), Math.min(top, y)];
    [right, bottom] = [Math.max(right, x + width), Math.max(bottom, y + height)];
  }
  return { x: left, y: top, width: right - left, height: bottom - top };
}
