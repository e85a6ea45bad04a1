import { bounds, layOut } from './layout.js';

const LONGEST_LABEL = 44;
const READABLE_SCALE = 0.7;
const measure = document.createElement('canvas').getContext('2d');
measure.font = '13px system-ui, sans-serif';

function shape(tag, attributes, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join('')}…` : text;
}

/** A curve from side to side of two boxes, through the gaps that dagre kept for it in the ranks between. */
function alongRoute(from, to, route) {
  const side = (box, right) => ({ x: box.x + (right ? box.width : 0), y: box.y + box.height / 2 });
  const forwards = to.x + to.width / 2 > from.x + from.width / 2;
  const points = [side(from, forwards), ...(route.length > 3 ? route.slice(1, -1) : []), side(to, !forwards)];
  const bends = points.slice(1).map(({ x, y }, index) => {
    const middle = (points[index].x + x) / 2;
    return `C${middle},${points[index].y} ${middle},${y} ${x},${y}`;
  });
  return `M${points[0].x},${points[0].y}${bends.join('')}`;
}

/** A curve between the facing sides of two boxes, or round their right sides when one is above the other. */
function between(from, to) {
  const leaves = to.x + to.width < from.x ? -1 : 1;
  const enters = to.x > from.x + from.width ? -1 : 1;
  const side = (box, direction) => box.x + (direction > 0 ? box.width : 0);
  const loop = from === to ? 7 : 0;
  const [x1, y1] = [side(from, leaves), from.y + from.height / 2 - loop];
  const [x2, y2] = [side(to, enters), to.y + to.height / 2 + loop];
  const reach = Math.max(36, Math.abs(x2 - x1) / 2);
  return `M${x1},${y1}C${x1 + leaves * reach},${y1} ${x2 + enters * reach},${y2} ${x2},${y2}`;
}

/** The drawing, which can be dragged and zoomed. */
export class Canvas {
  #svg;
  #scene;
  #view = { x: 0, y: 0, scale: 1 };
  #extent = bounds([]);
  #nodes = new Map();
  #edges = [];

  constructor(svg, { onNode, onGroup }) {
    this.#svg = svg;
    this.#scene = svg.querySelector('#scene');
    this.onNode = onNode;
    this.onGroup = onGroup;
    this.#listen();
  }

  draw(nodes, edges, focus) {
    const sized = nodes.map((node) => {
      const label = shortened(node.name, LONGEST_LABEL);
      return { ...node, label, width: Math.ceil(measure.measureText(label).width) + 24 };
    });
    const { places, boxes, routes } = layOut(sized, edges);
    this.#nodes = new Map(sized.map((node) => [node.id, this.#node(node, places.get(node.id), focus)]));
    this.#edges = edges.map((edge) => {
      const route = routes.get(edge);
      const [from, to] = [places.get(edge.from), places.get(edge.to)];
      const d = route ? alongRoute(from, to, route) : between(from, to);
      const marks = [edge.kind, edge.optional && 'optional', edge.problem && 'problem', !route && 'far'];
      return { edge, path: shape('path', { d, class: `edge ${marks.filter(Boolean).join(' ')}` }) };
    });

    const scene = document.createDocumentFragment();
    for (const box of boxes) scene.append(this.#group(box));
    for (const { path } of this.#edges) scene.append(path);
    for (const element of this.#nodes.values()) scene.append(element);
    this.#scene.replaceChildren(scene);
    this.#svg.classList.toggle('crowded', edges.length > 300);
    this.#extent = bounds([...boxes, ...[...routes.values()].flat()]);
    this.fit();
    if (focus !== undefined && this.#view.scale < READABLE_SCALE)
      this.#centre(places.get(focus), READABLE_SCALE);
  }

  /** Dims every service but these; without a set, none. */
  highlight(ids) {
    this.#svg.classList.toggle('searching', ids !== undefined);
    for (const [id, element] of this.#nodes) element.classList.toggle('match', ids?.has(id) ?? false);
  }

  fit() {
    const { width, height } = this.#svg.getBoundingClientRect();
    const all = this.#extent;
    const scale = Math.max(0.005, Math.min(1.25, (width - 48) / all.width, (height - 48) / all.height));
    this.#centre(all, scale);
  }

  zoom(factor, atX = this.#svg.clientWidth / 2, atY = this.#svg.clientHeight / 2) {
    const { x, y, scale } = this.#view;
    const ratio = Math.min(3, Math.max(0.005, scale * factor)) / scale;
    this.#look({ x: atX - (atX - x) * ratio, y: atY - (atY - y) * ratio, scale: scale * ratio });
  }

  #centre(box, scale) {
    const { width, height } = this.#svg.getBoundingClientRect();
    const x = width / 2 - (box.x + box.width / 2) * scale;
    this.#look({ x, y: height / 2 - (box.y + box.height / 2) * scale, scale });
  }

  #look(view) {
    this.#view = view;
    this.#scene.setAttribute('transform', `translate(${view.x} ${view.y}) scale(${view.scale})`);
    this.#svg.classList.toggle('distant', view.scale < 0.3);
  }

  #node(node, { x, y, width, height }, focus) {
    const marks = [node.style, node.lazy && 'lazy', node.problem && 'problem', node.id === focus && 'focus'];
    const element = shape(
      'g',
      { class: `node ${marks.filter(Boolean).join(' ')}`, transform: `translate(${x} ${y})` },
      shape('title', {}, node.name),
      shape('rect', { width, height, rx: node.kind === 'alias' ? height / 2 : 5 }),
      shape('text', { x: width / 2, y: height / 2 }, node.label),
    );
    element.addEventListener('click', () => this.onNode(node.id));
    element.addEventListener('pointerenter', () => this.#trace(node.id));
    element.addEventListener('pointerleave', () => this.#trace(undefined));
    return element;
  }

  #trace(id) {
    for (const { edge, path } of this.#edges)
      path.classList.toggle('traced', edge.from === id || edge.to === id);
  }

  #group({ group, x, y, width, height }) {
    const label = shortened(group, Math.floor((width - 14) / 8));
    const title = shape('text', { x: x + 10, y: y + 18 }, shape('title', {}, group), label);
    title.addEventListener('click', () => this.onGroup(group));
    return shape('g', { class: 'group' }, shape('rect', { x, y, width, height, rx: 8 }), title);
  }

  #listen() {
    const svg = this.#svg;
    const onWheel = (event) => {
      event.preventDefault();
      const { left, top } = svg.getBoundingClientRect();
      this.zoom(Math.exp(-event.deltaY / 400), event.clientX - left, event.clientY - top);
    };
    svg.addEventListener('wheel', onWheel, { passive: false });

    let grip;
    svg.addEventListener('pointerdown', (event) => (grip = { ...this.#view, at: event }));
    svg.addEventListener('pointermove', (event) => {
      if (!grip || event.buttons === 0) return;
      const [dx, dy] = [event.clientX - grip.at.clientX, event.clientY - grip.at.clientY];
      // Capturing the pointer takes the click away from a node, so wait until this is surely a drag.
      if (Math.hypot(dx, dy) > 4) svg.setPointerCapture(event.pointerId);
      if (svg.hasPointerCapture(event.pointerId))
        this.#look({ ...this.#view, x: grip.x + dx, y: grip.y + dy });
    });
    svg.addEventListener('pointerup', () => (grip = undefined));
    window.addEventListener('resize', () => this.fit());
  }
}
