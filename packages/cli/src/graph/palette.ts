/** The colours of a service in every format. Red is kept for problems. */
export const PALETTE = {
  shared: { fill: '#dbeafe', line: '#3b74d1', ink: '#1f2937' },
  scoped: { fill: '#d3f5df', line: '#22915a', ink: '#1f2937' },
  unshared: { fill: '#fef0c3', line: '#b7820b', ink: '#1f2937' },
  absent: { fill: '#ffffff', line: '#8b95a5', ink: '#566173' },
  problem: { fill: '#dc2626', line: '#991b1b', ink: '#ffffff' },
} as const;

export type Style = keyof typeof PALETTE;
