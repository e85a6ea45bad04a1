export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** Nanoseconds per operation over some time, where `batch` does `operations` of them and `cleanUp` follows untimed. */
async function sample({ batch, operations, cleanUp }, milliseconds) {
  const end = performance.now() + milliseconds;
  let spent = 0;
  let batches = 0;
  do {
    const start = performance.now();
    await batch();
    spent += performance.now() - start;
    batches++;
    await cleanUp?.();
    // Weakly held objects, such as Inversify's child containers, are freed only between turns.
    await new Promise(setImmediate);
  } while (performance.now() < end);
  return (spent * 1e6) / (batches * operations);
}

/** After a warm-up, the median of five samples. Each is long enough to include its garbage collection. */
export async function timePerOperation(work, settings) {
  return (await timeInTurns({ work }, settings, 5)).work;
}

/** The same for several pieces of work, which take turns so that a drift in the machine's speed favours none. */
export async function timeInTurns(contestants, { smoke }, turns = 15) {
  const entries = Object.entries(contestants).map(([name, work]) => ({ name, work, samples: [] }));
  if (!smoke) for (const { work } of entries) await sample(work, 200);
  for (let turn = 0; turn < (smoke ? 1 : turns); turn++) {
    for (const { work, samples } of entries) samples.push(await sample(work, smoke ? 10 : 50));
  }
  return Object.fromEntries(entries.map(({ name, samples }) => [name, median(samples)]));
}
