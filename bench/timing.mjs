export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/**
 * Nanoseconds per operation, where `batch` does `operations` of them and `cleanUp` follows it untimed.
 * After a warm-up, this is the median of five samples. Each is long enough to include its garbage collection.
 */
export async function timePerOperation({ batch, operations, cleanUp }, { smoke }) {
  async function sample(milliseconds) {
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

  if (smoke) return sample(10);
  await sample(200);
  const samples = [];
  while (samples.length < 5) samples.push(await sample(50));
  return median(samples);
}
