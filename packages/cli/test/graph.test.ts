import { instance } from '@viz-js/viz';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { layOut } from '../assets/layout.js';
import { AWKWARD_APPLICATION, AWKWARD_NAMES } from './support/graphs.js';
import { useSandbox } from './support/sandbox.js';

interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

describe('graph formats', () => {
  const sandbox = useSandbox({ 'purvey.config.mjs': AWKWARD_APPLICATION });

  it('gives Graphviz every name as text, in its cluster, with problems in red', async () => {
    const { stdout } = await sandbox().purvey('graph', '--format', 'dot');
    const svg = (await instance()).renderString(stdout, { format: 'svg' });
    const entities: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"' };
    const drawn = (kind: string) =>
      [...svg.matchAll(new RegExp(`class="${kind}">[^]*?fill="(.*?)"[^]*?<text[^>]*>(.*)</text>`, 'g'))].map(
        ([, fill, text]) => ({
          fill,
          text: text!.replace(/&(#?)(\w+);/g, (_, numeric, name) =>
            numeric ? String.fromCodePoint(Number(name)) : entities[name]!,
          ),
        }),
      );
    expect(drawn('node').map(({ text }) => text)).to.include.members(AWKWARD_NAMES);
    expect(drawn('cluster').map(({ text }) => text)).to.include(AWKWARD_NAMES[1]);
    expect(drawn('node')).to.deep.include({ text: 'absent', fill: '#dc2626' });
  });

  it('gives Mermaid labels with no marks but entities, which decode to the names', async () => {
    const { stdout } = await sandbox().purvey('graph', '--format', 'mermaid');
    const labels = [...stdout.matchAll(/^ +n\d+\["(.*)"\]$/gm)].map(([, label]) => label!);
    for (const label of labels) expect(label).to.match(/^(#\d+;|[\p{L}\p{N} ./_-])+$/u);
    const decoded = labels.map((label) =>
      label.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(Number(code))),
    );
    expect(decoded).to.include.members(AWKWARD_NAMES);
  });
});

describe("the page's layout", () => {
  const apart = (a: Box, b: Box) =>
    a.x + a.width <= b.x || b.x + b.width <= a.x || a.y + a.height <= b.y || b.y + b.height <= a.y;

  it("places every service in its module's box with no overlap, cycles or not", () => {
    const graphs = fc.integer({ min: 1, max: 45 }).chain((size) => {
      const end = fc.nat(size - 1);
      const node = fc.record({
        group: fc.constantFrom('a', 'b', 'c', '__proto__'),
        width: fc.integer({ min: 30, max: 300 }),
      });
      return fc.record({
        nodes: fc
          .array(node, { minLength: size, maxLength: size })
          .map((all) => all.map((each, id) => ({ ...each, id }))),
        edges: fc.uniqueArray(fc.record({ from: end, to: end }), {
          maxLength: size * 2,
          size: 'max',
          selector: ({ from, to }) => `${from} ${to}`,
        }),
      });
    });
    fc.assert(
      fc.property(graphs, ({ nodes, edges }) => {
        const { places, boxes } = layOut(nodes, edges) as {
          places: Map<number, Box>;
          boxes: (Box & { group: string })[];
        };
        for (const { id, group } of nodes) {
          const place = places.get(id)!;
          expect(Number.isFinite(place.x + place.y)).to.equal(true);
          expect(nodes.filter((other) => !apart(place, places.get(other.id)!))).to.have.length(1);
          expect(boxes.filter((box) => !apart(place, box)).map((box) => box.group)).to.deep.equal([group]);
        }
      }),
      { seed: 7, numRuns: 100 },
    );
  });
});
