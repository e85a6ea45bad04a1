export default { baseDir: import.meta.dirname, configDir: 'config', strict: true };
