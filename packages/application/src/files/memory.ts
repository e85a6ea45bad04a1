import { getHeapStatistics } from 'node:v8';
import { FileError } from './text.js';

const MIB = 2 ** 20;
/** The most that V8 sets aside for new objects. It counts towards the heap's limit, but cannot hold a document. */
const YOUNG_GENERATION = 192 * MIB;

/**
 * Gives a function that is told how many bytes of heap a file will need, part by part, and that refuses the file
 * once they are more than is free. A process that runs out of heap dies, with no word of the cause.
 */
export function heapBudget(advice = 'raise --max-old-space-size'): (bytes: number) => void {
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics();
  // What is in use may be mostly garbage, so a share of the heap is always counted as free.
  const free = Math.max(limit - YOUNG_GENERATION - used, limit / 8);
  let needed = 0;
  return (bytes) => {
    needed += bytes;
    if (needed > free)
      throw new FileError(
        `it holds too many values for the ${Math.round(free / MIB)} MiB of heap that are free; ${advice}`,
      );
  };
}
