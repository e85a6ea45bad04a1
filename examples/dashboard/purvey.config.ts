export { options as default } from './src/options.js';
