// The `purvey` command loads this file, so it sees the same application as `npm start`.
export { options as default } from './src/options.js';
