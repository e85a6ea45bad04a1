export { main, run } from './run.js';
