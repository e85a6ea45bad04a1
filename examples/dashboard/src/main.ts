import { bootstrap } from '@purvey/application';
import { options } from './options.js';

try {
  const app = await bootstrap({ ...options, handleSignals: true });
  console.log(`The dashboard is at ${app.services.get('fastify').listeningOrigin}`);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
