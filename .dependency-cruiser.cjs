// Rules for imports, type imports included. `npm run lint` runs them.
const CORE = '^packages/service-manager/src/';
/** Each may import the files at the top of src/ and the layers before it. */
const LAYERS = ['definitions', 'instances', 'resolution', 'inversify', 'inspection', 'managers'];

module.exports = {
  forbidden: [
    { name: 'no-circles', severity: 'error', from: {}, to: { circular: true } },
    ...[`(?!index)[^/]+$`, ...LAYERS.slice(0, -1).map((layer) => `${layer}/`)].map((from, index) => ({
      name: 'layers-import-one-way',
      severity: 'error',
      from: { path: CORE + from },
      to: { path: `${CORE}(${LAYERS.slice(index).join('|')})/` },
    })),
  ],
  options: {
    tsPreCompilationDeps: true,
    includeOnly: '^packages/[^/]+/src/',
  },
};
