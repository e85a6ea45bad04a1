import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { LIBRARIES } from './rows.mjs';
import { median } from './timing.mjs';

const threeDigits = (value) => Number(value.toPrecision(3)).toLocaleString('en-US');

const FORMATS = {
  time(nanoseconds) {
    if (nanoseconds < 1e3) return `${threeDigits(nanoseconds)} ns`;
    return nanoseconds < 1e6
      ? `${threeDigits(nanoseconds / 1e3)} µs`
      : `${threeDigits(nanoseconds / 1e6)} ms`;
  },
  requests: (perSecond) => `${threeDigits(perSecond)} req/s`,
  bytes: (bytes) => `${(bytes / 1e6).toFixed(2)} MB`,
};

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));

function table(headings, lines) {
  return [headings, headings.map(() => '---'), ...lines]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

function machine() {
  const memory = Math.round(totalmem() / 2 ** 30);
  const cpu = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores`;
  return `${cpu}, ${memory} GiB, ${type()} ${process.arch}, Node ${process.versions.node}.`;
}

/** The results as Markdown. `samples` is row id → library → one figure a round. */
export function report(rows, samples, { smoke }) {
  const medians = mapValues(samples, (row) => mapValues(row, median));
  const format = (row, value) => (value === undefined ? '' : FORMATS[row.unit ?? 'time'](value));

  const columns = Object.keys(LIBRARIES).filter((library) => rows.some((row) => library in medians[row.id]));
  const figures = table(
    ['Work', ...columns.map((library) => LIBRARIES[library])],
    rows.map((row) => [row.work, ...columns.map((library) => format(row, medians[row.id][library]))]),
  );
  if (smoke) return `${figures}\n\nA smoke run checks results only. Its figures mean nothing.`;

  const verdicts = rows.flatMap((row) =>
    row.targets.map(({ goal, judge }) => {
      const result = judge(medians[row.id], medians);
      if (!result) return [row.work, goal, '', 'not measured', ''];
      const own = samples[row.id].purvey;
      const range = `${format(row, Math.min(...own))} to ${format(row, Math.max(...own))}`;
      return [
        row.work,
        goal,
        result.measured,
        result.met ? 'met' : '**missed**',
        own.length > 1 ? range : '',
      ];
    }),
  );
  return [
    machine(),
    figures,
    table(['Work', 'Target', 'Measured', 'Verdict', "Purvey's rounds"], verdicts),
  ].join('\n\n');
}
