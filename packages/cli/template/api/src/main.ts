import { bootstrap } from '@purvey/application';
import options from '../purvey.config.js';

try {
  const app = await bootstrap({ ...options, handleSignals: true });
  const origin = app.services.get('fastify').listeningOrigin;
  console.log(app.environment === 'production' ? `Listening at ${origin}` : `Open ${origin}/docs`);
} catch (error) {
  // Purvey's errors have a code, and a message that says it all.
  console.error(error instanceof Error && 'code' in error ? error.message : error);
  process.exitCode = 1;
}
