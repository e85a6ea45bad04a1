// The checkout's `purvey` command. npm runs scripts in the top folder, so go back to where it was typed.
process.chdir(process.env.INIT_CWD ?? '.');
await import('../bin/purvey.js');
