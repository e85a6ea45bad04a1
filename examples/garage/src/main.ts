import { bootstrap } from '@purvey/application';
import { options } from './options.js';

try {
  const app = await bootstrap({ ...options, handleSignals: true });
  console.log(`The garage is open at ${app.services.get('fastify').listeningOrigin} (Ctrl-C to stop)`);
} catch (error) {
  // Purvey's errors say what to do. A stack trace would only bury that.
  console.error(error instanceof Error && 'code' in error ? error.message : error);
  process.exitCode = 1;
}
